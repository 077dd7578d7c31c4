import { Worker } from "node:worker_threads";
import { packagePath } from "./package.js";

/** A worker would inherit the flag of `node --input-type=module -e`, and refuse its own file. */
const execArgv = process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;

/** `entry` is a module's path below `src`. */
export function startWorker(entry: string, workerData: unknown): Worker {
  return new Worker(packagePath("dist", "src", entry), { workerData, execArgv });
}
