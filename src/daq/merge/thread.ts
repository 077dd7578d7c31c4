import { once } from "node:events";
import { UserError } from "../../base/errors.js";
import { required } from "../../base/types.js";
import { startWorker } from "../../base/workers.js";
import type { MergeJob, MergeReport } from "./merge.js";
import { SourceFileError } from "./source-file.js";

export interface FileFault {
  path: string;
  problem: string;
}

export type ThreadJob = MergeJob | { verify: string[] };

/** What the thread answers. */
export type ThreadReply =
  | { kind: "merged"; report: MergeReport }
  | { kind: "verified"; faults: FileFault[] }
  | { kind: "failed"; failure: string; fault: FileFault | undefined };

/** The thread has ended when this settles, also if the signal cut it short. */
async function runOnThread(
  job: ThreadJob,
  signal: AbortSignal,
): Promise<{ report?: MergeReport; faults?: FileFault[] }> {
  signal.throwIfAborted();
  const worker = startWorker("daq/merge/worker.js", job);
  const [reply]: ThreadReply[] = await once(worker, "message", { signal }).finally(() => worker.terminate());
  if (reply.kind !== "failed") return reply;
  throw reply.fault ? new SourceFileError(reply.fault.path, reply.fault.problem) : new UserError(reply.failure);
}

export async function mergeOnThread(job: MergeJob, signal: AbortSignal): Promise<MergeReport> {
  return required((await runOnThread(job, signal)).report, "the merge's report");
}

/** Returns the files that do not agree with their checksums. */
export async function verifyOnThread(paths: string[], signal: AbortSignal): Promise<FileFault[]> {
  return paths.length === 0
    ? []
    : required((await runOnThread({ verify: paths }, signal)).faults, "the list of faults");
}
