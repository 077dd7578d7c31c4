import type { Settings } from "../camera/config/settings.js";
import { replay } from "../camera/replay/replay.js";
import { interrupted } from "../service/lifetime.js";
import type { Logging } from "../service/logging.js";
import { progressBar, showProgressLine } from "./program.js";

/** A log file gets a line of progress less often than a terminal. */
const PROGRESS_PERIOD_MS = process.stderr.isTTY ? 100 : 1000;

/** Replays with a progress bar, and prints each new file's path. */
export async function replayWithProgress(inputs: string[], settings: Settings, logs: Logging): Promise<void> {
  let shownAtMs = performance.now();
  const onProgress = (step: string, done: number, total: number): void => {
    if (performance.now() < shownAtMs + PROGRESS_PERIOD_MS && (done < total || step === "reading")) return;
    shownAtMs = performance.now();
    showProgressLine(
      `${progressBar(done / total)} ${step} ${done} of ${total} ${step === "reading" ? "files" : "frames"}`,
    );
  };
  const onFile = (path: string): void => {
    showProgressLine("");
    console.log(path);
  };
  await replay({ inputs, settings, logs, onProgress, onFile, interrupt: interrupted() }).finally(() =>
    showProgressLine(""),
  );
}
