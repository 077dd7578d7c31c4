import { Command, CommanderError } from "commander";
import { messageOf, UserError } from "../../base/errors.js";
import { oneLine } from "../../base/logger.js";
import { VERSION } from "../../base/package.js";
import { runAsProcess, surroundingsOfProcess } from "./process.js";
import type { Output, Surroundings } from "./surroundings.js";

const FAILURE = 1;
const WRONG_USAGE = 2;
const HELP_WIDTH = 80;

export class UsageError extends UserError {}

/** A program's commands and options, with the surroundings in which its actions run. */
export class Program extends Command {
  constructor(
    name: string,
    readonly surroundings: Surroundings,
  ) {
    super(name);
  }

  print(line: string): void {
    this.surroundings.stdout.write(`${line}\n`);
  }

  /** Says it on standard error, after the program's name. */
  warn(message: string): void {
    this.surroundings.stderr.write(`${this.name()}: ${message}\n`);
  }
}

function helpWidthOf({ isTTY, columns = HELP_WIDTH }: Output): number {
  return isTTY ? columns : HELP_WIDTH;
}

export function createProgram(name: string, description: string, surroundings = surroundingsOfProcess()): Program {
  const { stdout, stderr } = surroundings;
  return new Program(name, surroundings)
    .description(description)
    .version(VERSION, "--version")
    .exitOverride()
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) => stderr.write(text),
      getOutHelpWidth: () => helpWidthOf(stdout),
      getErrHelpWidth: () => helpWidthOf(stderr),
      outputError: (text, write) =>
        write(`${name}: ${oneLine(text.replace(/^error: /, "")).replace(/\.$/, "")}; see ${name} -h\n`),
    });
}

/** Parses the arguments, runs the program's action, and returns the exit status. A program is executed only once. */
export async function execute(program: Program, argv: string[]): Promise<number> {
  try {
    await program.parseAsync(argv, { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
    const isOurFault = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
    program.warn(isOurFault ? String(error.stack) : oneLine(messageOf(error)));
    return error instanceof UsageError ? WRONG_USAGE : FAILURE;
  }
}

/** Executes the program on this process's command line, and ends the process. */
export function run(program: Program): Promise<never> {
  return runAsProcess(program.name(), (argv) => execute(program, argv));
}
