import { types } from "node:util";
import { UserError } from "../base/errors.js";
import { loadFileLock } from "../base/files/file-lock.js";
import { required } from "../base/types.js";
import type { ParamShape } from "../plugin/plugin.js";
import type { Publisher, RecordingSession } from "../plugin/publisher.js";
import type { FileRecording } from "./file-recording.js";
import type { FileFormat, FileTools } from "./format.js";
import { JOURNAL, PART } from "./names.js";
import type { RecorderParams } from "./params.js";
import { RECORDER_PARAMS } from "./params.js";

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

function checkFormat(format: FileFormat): void {
  if (
    !/^(\.[a-z0-9]{1,10}){1,2}$/.test(format.extension) ||
    [PART, JOURNAL].some((end) => format.extension.endsWith(end))
  )
    throw new UserError(`a file recorder's extension is like ".raw", and not ${JSON.stringify(format.extension)}`);
  if (!/^[\w.+-]+\/[\w.+-]+$/.test(format.mediaType ?? "a/b"))
    throw new UserError(`a file recorder's mediaType is like "text/csv", and not ${JSON.stringify(format.mediaType)}`);
  const missing = (["open", "append", "close"] as const).find((hook) => typeof format[hook] !== "function");
  if (missing) throw new UserError(`a file recorder needs the function "${missing}"`);
  const hooks = ["open", "append", "close", "updateKeywords", "recover"] as const;
  const late = hooks.find((hook) => types.isAsyncFunction(format[hook]));
  if (late)
    throw new UserError(`a file recorder's "${late}" must not be async: its work has to be done when it returns`);
  const taken = Object.keys(format.params ?? {}).find((name) => name in RECORDER_PARAMS);
  if (taken) throw new UserError(`every file recorder has the parameter ${taken} already`);
}

interface State {
  begin(session: RecordingSession, params: RecorderParams): FileRecording;
  recording?: FileRecording;
}

function publisherOf(format: FileFormat): Publisher<typeof RECORDER_PARAMS, State> {
  return {
    params: { ...format.params, ...RECORDER_PARAMS },
    recording: true,

    async initialise(context) {
      // Every worker imports the public API, and only a recorder's needs these.
      const [{ FileRecording }, { recoverFolder }] = await Promise.all([
        import("./file-recording.js"),
        import("./recovery.js"),
      ]);
      const state = { value: await format.initialise?.(context) };
      const tools: FileTools = { format, context: Object.create(context, { state }), tryLock: await loadFileLock() };
      const table = FileRecording.tableOf(context.columns);
      const { dataRoot } = context.server;
      if (dataRoot) await patiently(context.sleep, recoverFolder(dataRoot, tools));
      return { begin: (session, params) => new FileRecording(tools, session, params, table) };
    },

    activate({ state, recording, params }) {
      state.recording = state.begin(required(recording, "the recording"), params);
    },

    publish(frame, { state, columns, sleep }) {
      const verdict = state.recording?.add(frame, columns.values());
      return verdict instanceof Promise ? patiently(sleep, verdict) : verdict;
    },

    deactivate({ state, sleep }) {
      const { recording } = state;
      state.recording = undefined;
      return patiently(sleep, recording?.end());
    },

    recorder: {
      files: { extension: format.extension, mediaType: format.mediaType },
      preTrigger: ({ pre_trigger }) => pre_trigger,
      estimate: ({ state }) => required(state.recording, "the recording").estimate,
      updateKeywords: ({ state }) => state.recording?.updateKeywords(),
    },
  };
}

/**
 * A publisher that records to files of your format. It names them, begins the next one when it has to, keeps a journal,
 * and finishes at the next start what a crash has left. Make it the default export of its module.
 */
export function defineFileRecorder<
  Shape extends ParamShape = Record<never, never>,
  Layout = undefined,
  FormatState = undefined,
>(format: FileFormat<Shape, Layout, FormatState>): Publisher {
  checkFormat(format);
  return publisherOf(format);
}
