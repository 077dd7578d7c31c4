import { UserError } from "../base/errors.js";
import { describeBytes } from "../base/pixels.js";
import type { RecStatus, RecWaitStatus } from "../base/rec-status.js";
import type { CameraClient } from "../opcua/client/client.js";
import { progressBar, showProgressLine } from "./program.js";

function describeProgress({
  framesProcessed: done,
  framesRemaining,
  remainingTime,
  sizeRecorded,
  framesSkipped,
  framesLost,
}: RecStatus): string {
  const missing = framesSkipped + framesLost > 0 ? `, ${framesSkipped + framesLost} missing` : "";
  if (framesRemaining === 0) return `${done} frames, ${describeBytes(sizeRecorded)}${missing}; Ctrl-C stops`;
  const total = done + framesRemaining;
  const outlook = done === 0 ? "waiting for frames" : `${Math.ceil(remainingTime)} s left`;
  return `${progressBar(done / total)} ${done} of ${total} frames, ${describeBytes(sizeRecorded)}${missing}, ${outlook}`;
}

/** Records until the recording ends, the acquisition does, or `interrupt` settles. Returns the last status. */
export async function record(camera: CameraClient, properties: object, interrupt: Promise<void>): Promise<RecStatus> {
  const call = async <Result>(method: string, ...inputs: string[]): Promise<Result> =>
    JSON.parse(String((await camera.call(`rec.${method}`, ...inputs))[0]));
  let isInterrupted = false;
  void interrupt.then(() => (isInterrupted = true));
  let status = await call<RecStatus>("RecStart", JSON.stringify(properties));
  const wait = JSON.stringify({ timeout: process.stderr.isTTY ? 0.25 : 1 });
  while (status.status === "Active") {
    showProgressLine(describeProgress(status));
    // A stop is refused if the recording has just ended by itself.
    if (isInterrupted || status.starved) await call("RecStop").catch(() => {});
    const { recStatus } = await call<RecWaitStatus>("RecWait", wait);
    status = recStatus.id === status.id ? recStatus : await call("RecStatus", status.id);
  }
  showProgressLine("");
  return status;
}

export function checkOutcome({ status, info, framesProcessed, framesRemaining }: RecStatus): void {
  if (status === "Completed" || (status === "Stopped" && framesRemaining === 0)) return;
  const count = framesRemaining > 0 ? `${framesProcessed} of ${framesProcessed + framesRemaining}` : framesProcessed;
  throw new UserError(`the recording is ${status} after ${count} frames${info ? `: ${info}` : ""}`);
}
