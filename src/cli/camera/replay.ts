import type { Settings } from "../../camera/config/settings.js";
import { replay } from "../../camera/replay/replay.js";
import type { Logging } from "../../service/logging.js";
import type { Program } from "../program/program.js";
import { progressBar, showProgressLine } from "../program/progress.js";
import { locate } from "../program/surroundings.js";

/** Replays with a progress bar, and prints each new file's path. */
export async function replayWithProgress(
  program: Program,
  paths: string[],
  settings: Settings,
  logs: Logging,
): Promise<void> {
  const { surroundings } = program;
  const { stderr } = surroundings;
  const inputs = paths.map((path) => locate(surroundings, path));
  // A log file gets a line of progress less often than a terminal.
  const periodMs = stderr.isTTY ? 100 : 1000;
  let shownAtMs = performance.now();
  const onProgress = (step: string, done: number, total: number): void => {
    if (performance.now() < shownAtMs + periodMs && (done < total || step === "reading")) return;
    shownAtMs = performance.now();
    showProgressLine(
      stderr,
      `${progressBar(done / total)} ${step} ${done} of ${total} ${step === "reading" ? "files" : "frames"}`,
    );
  };
  const onFile = (path: string): void => {
    showProgressLine(stderr, "");
    program.print(path);
  };
  await replay({ inputs, settings, logs, onProgress, onFile, interrupt: surroundings.interrupted() }).finally(() =>
    showProgressLine(stderr, ""),
  );
}
