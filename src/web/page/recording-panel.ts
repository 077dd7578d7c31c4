import type { RecStatus } from "../../base/rec-status.js";
import { attempt, call, onPress } from "./commands.js";
import { byId, formatNumber, setText } from "./dom.js";

export function wireRecording(): void {
  byId("recording-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const nbOfFrames = byId<HTMLInputElement>("recording-frames").valueAsNumber;
    void attempt(() => call("rec.RecStart", JSON.stringify({ nbOfFrames })));
  });
  onPress("recording-stop", () => call("rec.RecStop"));
}

function summaryOf(recording: RecStatus): string {
  const { status, framesProcessed, framesRemaining, remainingTime, paused, starved } = recording;
  const frames = `${framesProcessed}${framesRemaining > 0 ? ` of ${framesProcessed + framesRemaining}` : ""} frames`;
  if (status !== "Active") return `${status}: ${frames}`;
  if (paused || starved) return `${paused ? "Paused" : "Waiting for Start"}: ${frames}`;
  return `Recording: ${frames}${remainingTime > 0 ? `, ${Math.ceil(remainingTime)} s left` : ""}`;
}

function detailOf({ id, dpFiles, sizeRecorded, framesSkipped, framesLost, info }: RecStatus): string {
  return [
    dpFiles.at(-1)?.split(/[\\/]/).at(-1) ?? id,
    `${formatNumber(sizeRecorded / 1e6, 3)} MB`,
    framesSkipped > 0 && `${framesSkipped} skipped`,
    framesLost > 0 && `${framesLost} lost`,
    info,
  ]
    .filter(Boolean)
    .join("\n");
}

export function showRecording(recording: RecStatus | undefined): void {
  setText(byId("recording-status"), recording ? summaryOf(recording) : "No recording yet");
  const detail = byId("recording-detail");
  setText(detail, recording ? detailOf(recording) : "");
  detail.title = recording?.dpFiles.at(-1) ?? "";
  const { framesProcessed = 0, framesRemaining = 0 } = recording ?? {};
  const hasNoEnd = recording?.status === "Active" && framesRemaining === 0;
  byId<HTMLProgressElement>("recording-progress").value = hasNoEnd
    ? 0
    : framesProcessed / (framesProcessed + framesRemaining || 1);
}
