#!/usr/bin/env node
import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UserError } from "../base/errors.js";
import { ROLES, type Role, readPassword } from "../base/protocol/access.js";
import { z } from "../base/zod.js";
import { hashPassword, saveUser, userName } from "../service/access/users-file.js";
import { schemaOption } from "./options.js";
import { createProgram, run, UsageError } from "./program.js";

async function askPassword(): Promise<string> {
  const { isTTY } = process.stdin;
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: unseen, terminal: isTTY });
  const lines = reader[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    if (isTTY) process.stderr.write(prompt);
    const { value = "" } = await lines.next();
    if (isTTY) process.stderr.write("\n");
    return value;
  };
  const password = await ask("Password: ");
  const isConfirmed = password !== "" && (!isTTY || password === (await ask("Again: ")));
  reader.close();
  if (!isConfirmed) throw new UserError(password ? "the two passwords differ" : "the password is empty");
  return password;
}

const program = createProgram("fgfUsers", "Keeps the file of users that --users takes");
program
  .command("add <file> <name>")
  .description("Add a user, or replace one. The password comes from a file, FGF_PASSWORD or standard input")
  .addOption(
    schemaOption(
      "--role <role>",
      z.enum(ROLES).default("observer").describe("observer reads; operator also writes and calls"),
    ),
  )
  .option("--password-file <file>", "Has the password on its first line")
  .action(async (file: string, name: string, { role, passwordFile }: { role: Role; passwordFile?: string }) => {
    const problem = userName.safeParse(name).error?.issues[0].message;
    if (problem) throw new UsageError(problem);
    const password = passwordFile || process.env.FGF_PASSWORD ? readPassword(passwordFile) : await askPassword();
    await saveUser(file, { name, role, hash: await hashPassword(password) });
    console.log(`${name} is an ${role} in ${file}`);
  });

await run(program);
