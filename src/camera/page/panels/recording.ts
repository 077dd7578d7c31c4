import type { RecStatus } from "../../../base/protocol/rec-status.js";
import { attempt, call, onPress } from "../../../web/page/commands.js";
import { byId, element, formatDate, formatNumber, setText } from "../../../web/page/dom.js";
import { keep } from "../../../web/page/memory.js";
import type { RecordingEntry } from "../../../web/protocol.js";
import type { Update } from "../../site/protocol.js";

const FILES_AT_A_TIME = 20;

function record(): Promise<unknown> {
  const { valueAsNumber: length } = byId("recording-length", HTMLInputElement);
  const isTimed = byId("recording-unit", HTMLSelectElement).value === "seconds" && length > 0;
  const value = byId("recording-object", HTMLInputElement).value.trim();
  const keywords = value ? [{ type: "valueKeyword", name: "OBJECT", value }] : [];
  return call("rec.RecStart", JSON.stringify({ [isTimed ? "seconds" : "nbOfFrames"]: length, keywords }));
}

function summaryOf(recording: RecStatus): string {
  const { status, framesProcessed, framesRemaining, remainingTime, paused, starved, secondsMissing } = recording;
  const frames = `${framesProcessed}${framesRemaining > 0 ? ` of ${framesProcessed + framesRemaining}` : ""} frames`;
  if (status !== "Active")
    return `${status}: ${frames}${secondsMissing > 0 ? `, ${secondsMissing.toFixed(1)} s missing` : ""}`;
  if (paused || starved) return `${paused ? "Paused" : "Waiting for frames"}: ${frames}`;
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

function shareOf({ status, framesProcessed, framesRemaining, timeElapsed, remainingTime }: RecStatus): number {
  if (framesRemaining > 0) return framesProcessed / (framesProcessed + framesRemaining);
  if (status !== "Active") return Number(framesProcessed > 0);
  return remainingTime > 0 && framesProcessed > 0 ? timeElapsed / (timeElapsed + remainingTime) : 0;
}

function itemOf({ name, bytes, time }: RecordingEntry): HTMLElement {
  const link = element("a", { href: `api/recordings/${encodeURIComponent(name)}`, download: "" }, name);
  const facts = element("small", { className: "quiet" }, `${formatNumber(bytes / 1e6, 3)} MB · ${formatDate(time)}`);
  return element("li", {}, element("span", {}, link, facts));
}

/** The form that starts a recording, the active or the last one, and the list of files. */
export class RecordingPanel {
  readonly #files = byId("files", HTMLDetailsElement);
  #recording: RecStatus | undefined;

  constructor() {
    keep(byId("recording-length", HTMLInputElement));
    keep(byId("recording-unit", HTMLSelectElement));
    byId("recording-form").addEventListener("submit", (event) => {
      event.preventDefault();
      void attempt(record);
    });
    // By its id, so that a late click does not end somebody else's next one.
    onPress("recording-stop", () => call("rec.RecStop", this.#recording?.id ?? ""));
    onPress("more-files", () => this.#listFiles(byId("file-list").children.length));
    this.#files.addEventListener("toggle", () => this.#renewFiles());
  }

  update({ recording }: Update): void {
    const hasEnded =
      recording?.status !== "Active" &&
      (recording?.id !== this.#recording?.id || recording?.status !== this.#recording?.status);
    this.#recording = recording;
    if (hasEnded) this.#renewFiles();
    setText(byId("recording-status"), recording ? summaryOf(recording) : "No recording yet");
    byId("recording-status").classList.toggle(
      "alarming",
      recording?.status === "Failed" || recording?.starved === true,
    );
    const detail = byId("recording-detail");
    setText(detail, recording ? detailOf(recording) : "");
    detail.title = recording?.dpFiles.at(-1) ?? "";
    byId("recording-stop", HTMLButtonElement).disabled = recording?.status !== "Active";
    byId("recording-progress", HTMLProgressElement).value = recording ? shareOf(recording) : 0;
  }

  #renewFiles(): void {
    if (this.#files.open) this.#listFiles(0).catch((error) => setText(byId("file-list"), error.message));
  }

  async #listFiles(offset: number): Promise<void> {
    const response = await fetch(`api/recordings?offset=${offset}&limit=${FILES_AT_A_TIME}`);
    if (!response.ok) throw new Error(`The server answered with the status ${response.status}.`);
    const entries: RecordingEntry[] = await response.json();
    const items = entries.map(itemOf);
    if (offset > 0) byId("file-list").append(...items);
    else byId("file-list").replaceChildren(...(items.length > 0 ? items : [element("li", {}, "None yet")]));
    byId("more-files").hidden = !response.headers.has("link");
  }
}
