import type { Logger, Severity } from "../base/logger.js";
import type { Scheduling } from "../base/scheduling.js";
import { startWorker } from "../base/workers.js";
import type { ReceptionPlan, ReceptionReport } from "./reception.js";
import type { Scoreboard } from "./scoreboard.js";

export interface ReceptionJob extends ReceptionPlan, Scheduling {
  warmsUp: boolean;
  /** Where the frames are saved. */
  output?: { path: string; overwrite: boolean };
}

export interface ReceptionData {
  job: ReceptionJob;
  cells: Scoreboard["cells"];
}

export type ReceptionMessage = { severity: Severity; line: string } | { report: ReceptionReport };

/** On a thread of its own, which no signal, timer or stalled terminal can keep from the socket. */
export function receiveOnThread(job: ReceptionJob, { cells }: Scoreboard, log: Logger): Promise<ReceptionReport> {
  const workerData: ReceptionData = { job, cells };
  return new Promise((resolve, reject) => {
    let failure = new Error("the receiving thread ended without a report");
    startWorker("receiver/reception-worker.js", workerData)
      .on("message", (message: ReceptionMessage) =>
        "report" in message ? resolve(message.report) : log[message.severity](message.line),
      )
      // Its last lines may come after its error, but not after its exit.
      .on("error", (error: Error) => (failure = error))
      .on("exit", () => reject(failure));
  });
}
