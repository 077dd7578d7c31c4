import { UserError } from "../base/errors.js";
import { Spelled } from "../base/input/plain-data.js";
import { describeBytes } from "../base/pixels.js";
import type { RecFiles, RecStatus, RecWaitStatus } from "../base/protocol/rec-status.js";
import { CARD_BYTES } from "../fits/header.js";
import { cardFor, keywordNamed } from "../fits/keyword-rules.js";
import { asciiOf, type KeywordInput } from "../fits/keywords.js";
import type { CameraClient } from "../opcua/client/client.js";
import { progressBar, showProgressLine } from "./program.js";

function describeProgress(
  { framesProcessed: done, framesRemaining, remainingTime, sizeRecorded, framesSkipped, framesLost }: RecStatus,
  seconds: number | undefined,
): string {
  const missing = framesSkipped + framesLost > 0 ? `, ${framesSkipped + framesLost} missing` : "";
  if (seconds && framesRemaining === 0) {
    const outlook = done === 0 ? "waiting for frames" : `${Math.ceil(remainingTime)} s left`;
    return `${progressBar(Math.max(0, 1 - remainingTime / seconds))} ${done} frames, ${describeBytes(sizeRecorded)}${missing}, ${outlook}`;
  }
  if (framesRemaining === 0) return `${done} frames, ${describeBytes(sizeRecorded)}${missing}; Ctrl-C stops`;
  const total = done + framesRemaining;
  const outlook = done === 0 ? "waiting for frames" : `${Math.ceil(remainingTime)} s left`;
  return `${progressBar(done / total)} ${done} of ${total} frames, ${describeBytes(sizeRecorded)}${missing}, ${outlook}`;
}

/** NAME=VALUE as a keyword of RecStart. The value is a number, T or F where it looks like one, unless it is in quotes. */
export function keywordFrom(assignment: string): KeywordInput {
  const [, name, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (name === undefined) throw new UserError(`"${assignment}" is no NAME=VALUE`);
  const [, , quoted] = /^(['"])(.*)\1$/s.exec(text) ?? [];
  const truth = { T: true, true: true, F: false, false: false }[text];
  const number = /^[+-]?\d+$/.test(text)
    ? BigInt(text)
    : /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)
      ? Number(text)
      : undefined;
  const typed = typeof truth === "boolean" ? truth : number;
  const card = cardFor(name, quoted ?? (typed === undefined ? text : new Spelled(typed, text)));
  // A literal card keeps a number's digits. Only a long text needs more than one card.
  return card.length === CARD_BYTES
    ? { type: "literalKeyword", value: card, comment: "" }
    : keywordNamed(name, asciiOf(quoted ?? text));
}

/** Records until the recording ends, the acquisition does, or `interrupt` settles. Returns the last status. */
export async function record(
  camera: CameraClient,
  properties: { seconds?: number },
  interrupt: Promise<void>,
): Promise<RecStatus> {
  const call = async <Result>(method: string, ...inputs: string[]): Promise<Result> =>
    JSON.parse(String((await camera.call(`rec.${method}`, ...inputs))[0]));
  let isInterrupted = false;
  void interrupt.then(() => (isInterrupted = true));
  let status = await call<RecStatus>("RecStart", JSON.stringify(properties));
  // A server that pages through the files can also leave them out of each poll.
  const pages = camera.paths("method").includes("rec.RecFiles");
  const wait = JSON.stringify({ timeout: process.stderr.isTTY ? 0.25 : 1, files: pages ? false : undefined });
  // Where the server can be told which recording to stop, another client's that follows at once is safe.
  const stop = await camera.describe("rec.RecStop");
  const stopInputs = stop.kind === "method" && stop.inputs.length > 0 ? [status.id] : [];
  while (status.status === "Active") {
    showProgressLine(describeProgress(status, properties.seconds));
    // A stop is refused if the recording has just ended by itself.
    if (isInterrupted || status.starved) await call("RecStop", ...stopInputs).catch(() => {});
    const { recStatus } = await call<RecWaitStatus>("RecWait", wait);
    status = recStatus.id === status.id ? recStatus : await call("RecStatus", status.id);
  }
  showProgressLine("");
  if (!status.dpFilesCut) return status;
  const dpFiles: string[] = [];
  for (let total = 1; dpFiles.length < total; ) {
    const page = await call<RecFiles>("RecFiles", JSON.stringify({ id: status.id, offset: dpFiles.length }));
    dpFiles.push(...page.files);
    total = page.total;
  }
  return { ...status, dpFiles, dpFilesCut: false };
}

/** One that had no set length is meant to be stopped. */
export function checkOutcome({ status, info, framesProcessed, framesRemaining }: RecStatus, isTimed: boolean): void {
  if (status === "Completed" || (status === "Stopped" && framesRemaining === 0 && !isTimed)) return;
  const count = framesRemaining > 0 ? `${framesProcessed} of ${framesProcessed + framesRemaining}` : framesProcessed;
  throw new UserError(`the recording is ${status} after ${count} frames${info ? `: ${info}` : ""}`);
}
