import { Command, CommanderError } from "commander";
import { messageOf, UserError } from "../base/errors.js";
import { oneLine } from "../base/logger.js";
import { VERSION } from "../base/package.js";
import { haveWorkersEnded } from "../engine/main/supervised-worker.js";

const FAILURE = 1;
const WRONG_USAGE = 2;

export class UsageError extends UserError {}

export function createProgram(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .version(VERSION, "--version")
    .exitOverride()
    .configureOutput({
      outputError: (text, write) =>
        write(`${name}: ${oneLine(text.replace(/^error: /, "")).replace(/\.$/, "")}; see ${name} -h\n`),
    });
}

/** Parses the command line, runs the program's action, and ends the process. */
export async function run(program: Command): Promise<never> {
  // A reader that has gone, as `head` does, is no reason for a stack trace.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = report(program.name(), error);
  }
  const isStuck = !(await haveWorkersEnded());
  if (isStuck)
    process.stderr.write(`${program.name()}: a plugin is stuck in native code, so only SIGKILL can end it\n`);
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  if (isStuck) process.kill(process.pid, "SIGKILL");
  process.exit();
}

function report(name: string, error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  const isOurFault = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
  process.stderr.write(`${name}: ${isOurFault ? error.stack : oneLine(messageOf(error))}\n`);
  return error instanceof UsageError ? WRONG_USAGE : FAILURE;
}

/** On a terminal the line takes the place of the one before, and an empty one clears it. */
export function showProgressLine(line: string): void {
  const { isTTY, columns } = process.stderr;
  if (isTTY) process.stderr.write(`\r\x1b[K${line.slice(0, (columns || 120) - 1)}`);
  else if (line) process.stderr.write(`${line}\n`);
}

const BAR_CELLS = 24;

export function progressBar(share: number): string {
  return `[${"#".repeat(Math.floor(BAR_CELLS * share)).padEnd(BAR_CELLS, "-")}]`;
}
