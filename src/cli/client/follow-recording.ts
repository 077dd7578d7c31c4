import { describeBytes } from "../../base/pixels.js";
import type { RecFiles, RecStatus, RecWaitStatus } from "../../base/protocol/rec-status.js";
import type { CameraClient } from "../../opcua/client/client.js";
import type { Program } from "../program/program.js";
import { progressBar, showProgressLine } from "../program/progress.js";

const IDLE_WARNING =
  "the camera is idle, so this waits for `fgfClient start`; `fgfClient expose` would start the camera by itself";

function describeProgress(status: RecStatus, isIdle: boolean): string {
  const { framesProcessed: done, framesRemaining, timeElapsed, remainingTime, framesSkipped, framesLost } = status;
  const missing = framesSkipped + framesLost > 0 ? `, ${framesSkipped + framesLost} missing` : "";
  const count = framesRemaining > 0 ? `${done} of ${done + framesRemaining}` : done;
  const facts = `${count} frames, ${describeBytes(status.sizeRecorded)}${missing}`;
  if (status.endTime === 0) return `${facts}; Ctrl-C stops`;
  if (done === 0 && (isIdle || remainingTime === 0))
    return `${progressBar(isIdle ? 0 : 1)} ${facts}, waiting for frames`;
  // By time, so that the bar also moves during one long exposure.
  return `${progressBar(timeElapsed / (timeElapsed + remainingTime) || 0)} ${facts}, ${Math.ceil(remainingTime)} s left`;
}

/** Records until the recording ends, the acquisition does, or the user interrupts it. Returns the last status. */
export async function followRecording(
  camera: CameraClient,
  method: "RecStart" | "Expose",
  properties: object,
  program: Program,
): Promise<RecStatus> {
  const { stderr, interrupted } = program.surroundings;
  const call = async <Result>(name: string, ...inputs: string[]): Promise<Result> =>
    JSON.parse(String((await camera.call(`rec.${name}`, ...inputs))[0]));
  const isCameraIdle = async (): Promise<boolean> => (await camera.get("stat.sSubstate").catch(() => "")) === "Idle";
  let isInterrupted = false;
  void interrupted().then(() => (isInterrupted = true));
  let status = await call<RecStatus>(method, JSON.stringify(properties));
  let isIdle = method === "RecStart" && (await isCameraIdle());
  if (isIdle) program.warn(IDLE_WARNING);
  // A server that pages through the files can also leave them out of each poll.
  const pages = camera.paths("method").includes("rec.RecFiles");
  const wait = JSON.stringify({ timeout: stderr.isTTY ? 0.25 : 1, files: pages ? false : undefined });
  // Where the server can be told which recording to stop, another client's that follows at once is safe.
  const stop = await camera.describe("rec.RecStop");
  const stopInputs = stop.kind === "method" && stop.inputs.length > 0 ? [status.id] : [];
  while (status.status === "Active") {
    isIdle &&= await isCameraIdle();
    showProgressLine(stderr, describeProgress(status, isIdle));
    // Frames that are whole are never thrown away.
    const aborts = isInterrupted && method === "Expose" && status.framesProcessed === 0;
    // A stop is refused if the recording has just ended by itself.
    if (isInterrupted || status.starved)
      await camera.call(aborts ? "rec.RecAbort" : "rec.RecStop", ...stopInputs).catch(() => {});
    const { recStatus } = await call<RecWaitStatus>("RecWait", wait);
    status = recStatus.id === status.id ? recStatus : await call("RecStatus", status.id);
  }
  showProgressLine(stderr, "");
  if (!status.dpFilesCut) return status;
  const dpFiles: string[] = [];
  for (let total = 1; dpFiles.length < total; ) {
    const page = await call<RecFiles>("RecFiles", JSON.stringify({ id: status.id, offset: dpFiles.length }));
    dpFiles.push(...page.files);
    total = page.total;
  }
  return { ...status, dpFiles, dpFilesCut: false };
}
