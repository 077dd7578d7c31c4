import { once } from "node:events";
import { UserError } from "../../base/errors.js";
import { startWorker } from "../../base/workers.js";
import type { MergeJob, MergeReport } from "./merge.js";
import { SourceFileError } from "./source-file.js";

export interface FileFault {
  path: string;
  problem: string;
}

export type ThreadJob = MergeJob | { verify: string[] };
export type ThreadReply = { value: MergeReport | FileFault[] } | { failure: string; fault: FileFault | undefined };

/** The thread has ended when this settles, also if the signal cut it short. */
async function runOnThread(job: ThreadJob, signal: AbortSignal): Promise<unknown> {
  signal.throwIfAborted();
  const worker = startWorker("daq/merge/worker.js", job);
  const [reply] = (await once(worker, "message", { signal }).finally(() => worker.terminate())) as [ThreadReply];
  if ("value" in reply) return reply.value;
  throw reply.fault ? new SourceFileError(reply.fault.path, reply.fault.problem) : new UserError(reply.failure);
}

export function mergeOnThread(job: MergeJob, signal: AbortSignal): Promise<MergeReport> {
  return runOnThread(job, signal) as Promise<MergeReport>;
}

/** Returns the files that do not agree with their checksums. */
export async function verifyOnThread(paths: string[], signal: AbortSignal): Promise<FileFault[]> {
  return paths.length === 0 ? [] : (runOnThread({ verify: paths }, signal) as Promise<FileFault[]>);
}
