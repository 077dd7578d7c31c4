// The only file of the programs that handles signals, or ends the process.
import { readTextFile } from "../../base/input/text-file.js";
import { haveWorkersEnded } from "../../engine/main/supervised-worker.js";
import type { Main, Surroundings } from "./surroundings.js";

export function surroundingsOfProcess(): Surroundings {
  return {
    stdout: process.stdout,
    stderr: process.stderr,
    // Node makes a pipe non-blocking when it opens this stream, and `readInput` would then fail.
    get stdin() {
      return process.stdin;
    },
    readInput: (maxBytes) => readTextFile(0, maxBytes),
    cwd: ".",
    env: process.env,
    // Signals after the first change nothing: npm and a terminal each send their own.
    interrupted: () =>
      new Promise((resolve) => {
        for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve());
      }),
    ownsProcess: true,
  };
}

/** Runs a program on this process's command line, and ends the process with its status. */
export async function runAsProcess(name: string, main: Main): Promise<never> {
  const outputs = [process.stdout, process.stderr];
  // A reader that has gone, as `head` does, is no reason for a stack trace.
  for (const stream of outputs) stream.on("error", () => {});
  const status = await main(process.argv.slice(2), surroundingsOfProcess());
  if (status !== 0) process.exitCode = status;
  const isStuck = !(await haveWorkersEnded());
  if (isStuck) process.stderr.write(`${name}: a plugin is stuck in native code, so only SIGKILL can end it\n`);
  await Promise.all(outputs.map((stream) => new Promise((done) => stream.write("", done))));
  if (isStuck) process.kill(process.pid, "SIGKILL");
  process.exit();
}
