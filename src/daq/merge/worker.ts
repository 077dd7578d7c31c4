// The entry of a thread that merges or verifies files, which would otherwise keep a server from its clients.
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { mergeProduct } from "./merge.js";
import { SourceFileError, SourceFiles } from "./source-file.js";
import type { FileFault, ThreadJob, ThreadReply } from "./thread.js";

function verify(paths: readonly string[]): FileFault[] {
  const files = new SourceFiles();
  return paths.flatMap((path) => {
    try {
      files.verify(path);
      return [];
    } catch (error) {
      return [{ path, problem: error instanceof SourceFileError ? error.problem : messageOf(error) }];
    }
  });
}

function run(job: ThreadJob): ThreadReply {
  try {
    return "verify" in job
      ? { kind: "verified", faults: verify(job.verify) }
      : { kind: "merged", report: mergeProduct(job) };
  } catch (error) {
    const fault = error instanceof SourceFileError ? { path: error.path, problem: error.problem } : undefined;
    return { kind: "failed", failure: messageOf(error), fault };
  }
}

parentPort?.postMessage(run(workerData));
