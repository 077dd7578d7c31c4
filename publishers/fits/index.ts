import { definePublisher, ParamError, type RecordingEstimate, type RecordingSession } from "envision-fgf";
import { loadFileLock } from "../../src/base/files/file-lock.js";
import { PixelWriter } from "../../src/fits/pixel-writer.js";
import { columnNames, columnUnits } from "./header-cards.js";
import { params } from "./params.js";
import { Recording } from "./recording.js";
import { recoverFolder } from "./recovery.js";

const HEARTBEAT_MS = 500;
/** After this the worker falls silent, and so counts as hung. */
const DISK_PATIENCE_MS = 300_000;

/** A disk may take longer over a sync than a plugin may take over anything else. */
async function patiently(sleep: (durationMs: number) => void, work: Promise<void> | undefined): Promise<void> {
  let beatsLeft = DISK_PATIENCE_MS / HEARTBEAT_MS;
  const timer = setInterval(() => beatsLeft-- > 0 && sleep(0), HEARTBEAT_MS);
  try {
    await work;
  } finally {
    clearInterval(timer);
  }
}

export default definePublisher({
  params,
  recording: true,
  preTrigger: ({ pre_trigger }) => pre_trigger,

  async initialise({ arena, sleep, log, dataRoot, params, results, resultUnits }) {
    const tools = { writer: new PixelWriter(arena, () => sleep(0)), tryLock: await loadFileLock(), sleep };
    if (dataRoot) await patiently(sleep, recoverFolder(dataRoot, tools.writer, tools.tryLock, log));
    return {
      tools,
      columns: { columns: columnNames(results), units: columnUnits(resultUnits) },
      maxPreTrigger: params.pre_trigger,
      recording: undefined as Recording | undefined,
    };
  },

  configure({ params, state: { maxPreTrigger } }) {
    if (params.pre_trigger <= maxPreTrigger) return;
    throw new ParamError(
      "pre_trigger",
      `the pool was sized for ${maxPreTrigger} frames; set more in the configuration`,
    );
  },

  activate({ state, recording, params }) {
    state.recording = new Recording(state.tools, recording as RecordingSession, params, state.columns);
  },

  estimate: ({ state }) => state.recording?.estimate as RecordingEstimate,

  publish(frame, { state, resultValues, provenance, sleep }) {
    const verdict = state.recording?.add(frame, resultValues(), provenance());
    return verdict instanceof Promise ? patiently(sleep, verdict) : verdict;
  },

  updateKeywords: ({ state }) => state.recording?.updateKeywords(),

  deactivate({ state, sleep }) {
    const { recording } = state;
    state.recording = undefined;
    return patiently(sleep, recording?.end());
  },
});
