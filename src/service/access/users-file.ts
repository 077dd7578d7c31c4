import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { existsSync } from "node:fs";
import { isSeq, parseDocument } from "yaml";
import { fileProblemOf, messageOf, UserError } from "../../base/errors.js";
import { replaceFile } from "../../base/files/replace-file.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import { readTextFile } from "../../base/input/text-file.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { ROLES, type Role } from "../../base/protocol/access.js";
import { z } from "../../base/zod.js";

/** scrypt's cost. A hash then takes 32 MiB and about a tenth of a second. */
const LOG2_COST = 15;
const HASH_BYTES = 32;
const HASH = /^scrypt:(1[4-8]):([0-9a-f]{32}):([0-9a-f]{64})$/;

export const userName = z
  .string()
  .regex(/^(?!anonymous$)[\w.@-]{1,64}$/, "a name has up to 64 letters, digits and _ . @ -, and is not anonymous");

// The hash is checked apart, so that a password that was put in its place is not repeated in a message.
const schema = z.object({
  users: z.array(z.object({ name: userName, role: z.enum(ROLES), hash: z.unknown() })).default([]),
});

export interface User {
  name: string;
  role: Role;
  /** `scrypt:<log2 of the cost>:<salt>:<key>` */
  hash: string;
}

function derive(password: string, salt: Buffer, log2Cost: number): Promise<Buffer> {
  const options = { cost: 2 ** log2Cost, maxmem: 2 ** (log2Cost + 11) };
  return new Promise((resolve, reject) =>
    scrypt(password.normalize(), salt, HASH_BYTES, options, (error, key) => (error ? reject(error) : resolve(key))),
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  return `scrypt:${LOG2_COST}:${salt.toString("hex")}:${(await derive(password, salt, LOG2_COST)).toString("hex")}`;
}

export async function matchesHash(password: string, hash: string): Promise<boolean> {
  const [, log2Cost, salt, key] = hash.split(":");
  return timingSafeEqual(await derive(password, Buffer.from(salt, "hex"), Number(log2Cost)), Buffer.from(key, "hex"));
}

export function readUsers(path: string): User[] {
  const file = new YamlFile(path);
  try {
    return parseInput(schema, file.data ?? {}).users.map(({ name, role, hash }, index, all) => {
      if (all.findIndex((each) => each.name === name) < index)
        throw new InputError(["users", index], `${name} is repeated`);
      if (typeof hash === "string" && HASH.test(hash)) return { name, role, hash };
      throw new InputError(["users", index, "hash"], `${name} has no valid hash; set the password with fgfUsers`);
    });
  } catch (error) {
    throw file.error(error instanceof InputError ? error.keys : [], messageOf(error));
  }
}

/** Replaces a user of the same name. The rest of the file, with its comments, stays. */
export async function saveUser(path: string, user: User): Promise<void> {
  const exists = existsSync(path);
  const users = exists ? readUsers(path) : [];
  const document = parseDocument(exists ? readTextFile(path) : "");
  if (users.length === 0) document.set("users", document.createNode([]));
  const list = document.get("users");
  if (!isSeq(list)) throw new UserError(`${path} has no list "users"`);
  const index = users.findIndex(({ name }) => name === user.name);
  list.items[index < 0 ? users.length : index] = document.createNode(user);
  await replaceFile(path, document.toString({ lineWidth: 0 }), 0o600).catch((error) => {
    throw new UserError(`cannot write ${path}: ${fileProblemOf(error)}`);
  });
}
