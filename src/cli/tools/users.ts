import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UserError } from "../../base/errors.js";
import { ROLES, type Role, readPassword } from "../../base/protocol/access.js";
import { z } from "../../base/zod.js";
import { hashPassword, saveUser, userName } from "../../service/access/users-file.js";
import { schemaOption } from "../program/options.js";
import { createProgram, execute, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";

async function askPassword({ stdin, stderr }: Surroundings): Promise<string> {
  const { isTTY } = stdin;
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: stdin, output: unseen, terminal: isTTY });
  const lines = reader[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    if (isTTY) stderr.write(prompt);
    const { value = "" } = await lines.next();
    if (isTTY) stderr.write("\n");
    return value;
  };
  const password = await ask("Password: ");
  const isConfirmed = password !== "" && (!isTTY || password === (await ask("Again: ")));
  reader.close();
  if (!isConfirmed) throw new UserError(password ? "the two passwords differ" : "the password is empty");
  return password;
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram("fgfUsers", "Keeps the file of users that --users takes", surroundings);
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
      const password = passwordFile
        ? readPassword(locate(surroundings, passwordFile))
        : surroundings.env.FGF_PASSWORD || (await askPassword(surroundings));
      await saveUser(locate(surroundings, file), { name, role, hash: await hashPassword(password) });
      program.print(`${name} is an ${role} in ${file}`);
    });

  return execute(program, argv);
}
