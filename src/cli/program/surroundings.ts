import { isAbsolute, join } from "node:path";
import type { Readable, Writable } from "node:stream";

export type Output = Writable & { isTTY?: boolean; columns?: number };

/**
 * What a program takes from its process. A test gives its own, and so runs programs side by side in one process.
 * Plugins, and the variables and $CFGPATH by which a configuration names files, still see the real process.
 */
export interface Surroundings {
  readonly stdout: Output;
  readonly stderr: Output;
  /** For a dialogue. */
  readonly stdin: Readable & { isTTY?: boolean };
  /** All of the standard input, as the text of a file. */
  readInput(maxBytes?: number): string;
  /** The working folder. With ".", messages name a relative path as it was typed. */
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  /** Settles when the user asks the program to end. Until a program has called this, a signal kills it. */
  interrupted(): Promise<void>;
  /** Whether the program may change what holds for the whole process, such as V8's flags. */
  readonly ownsProcess: boolean;
}

/** Runs a program with the arguments that follow its name, and returns its exit status. */
export type Main = (argv: string[], surroundings: Surroundings) => Promise<number>;

/** A path from the command line, in the form in which this process finds it. */
export function locate(surroundings: Surroundings, path: string): string;
export function locate(surroundings: Surroundings, path: string | undefined): string | undefined;
export function locate({ cwd }: Surroundings, path: string | undefined): string | undefined {
  return !path || cwd === "." || isAbsolute(path) ? path : join(cwd, path);
}
