// What the main thread may ask of each role. A worker takes a command between two frames, and answers when it is done.

import type { ComingFrames, FrameLayout } from "../../base/geometry.js";
import type { PoolLayout } from "../../frames/pool.js";
import type { ActionOutcome } from "../../plugin/actions.js";
import type { CameraInfo, CameraSetup, DeviceParameter, DeviceValue } from "../../plugin/adapter.js";
import type { Value } from "../../plugin/bindings.js";
import type { StageShapes } from "../../plugin/plugin.js";
import type { CameraRecord, RecipeRecord } from "../../plugin/provenance.js";
import type { RecordingEstimate, RecordingRequest } from "../../plugin/publisher.js";
import type { SentFailure } from "./plugin-error.js";
import type { AcquisitionPlan, ActualSetup, CameraSpec, Params, StageSettings, StageSpec } from "./spec.js";
import type { FollowedQueue, GroupWiring, QueueData, StageInput } from "./wiring.js";
import type { RepeatableWrite } from "./write-log.js";

type Answer<Result = void> = Result | Promise<Result>;

export interface AcquisitionCommands {
  initialise(spec: CameraSpec): Answer;
  /** It may be called again after it has failed. */
  connect(): Answer<CameraInfo>;
  reconnect(former: CameraInfo): Answer<CameraInfo>;
  setup(wanted: CameraSetup): Answer<ActualSetup>;
  /** Connects the camera to the pool and the queues. The first setup has to come before it. */
  attach(layout: PoolLayout, queues: QueueData[], followed: FollowedQueue[], counters: Float64Array): Answer;
  /** Delivers so many blank frames, and tells the adapter nothing of it. */
  warmUp(round: number, frames: number, rateHz: number): Answer;
  start(plan: AcquisitionPlan): Answer;
  /** Goes on after a finite acquisition. The adapter gets its last setup again first, as before any start. */
  startAgain(plan: AcquisitionPlan): Answer;
  stop(): Answer;
  read(name: string): Answer<DeviceValue>;
  write(name: string, value: DeviceValue): Answer<RepeatableWrite | undefined>;
  /** Writes a value of a stored setup, which must not be a command. It gives the value before, if that can be read. */
  restore(name: string, value: DeviceValue): Answer<{ write: RepeatableWrite; former?: DeviceValue }>;
  scan(): Answer<DeviceParameter[]>;
  readLabel(label: string): Answer<unknown>;
  writeLabel(label: string, value: Value): Answer<RepeatableWrite | undefined>;
  callLabel(label: string, inputs: Value[]): Answer<unknown>;
  dismantle(): Answer;
}

/** `index` is a stage's place in its group. */
export interface StageCommands {
  /** Imports the plugin ahead of `initialise`, which saves time while the camera still connects. */
  load(index: number, spec: StageSpec): Answer;
  initialise(index: number, spec: StageSpec, input: StageInput, coming: ComingFrames[]): Answer;
  attach(wiring: GroupWiring): Answer;
  /** The frames that come next are the warm-up's, in that round. Undefined ends the warm-up. */
  warmUp(round: number | undefined): Answer;
  /** If the stage would then fail on the frames that it `mustTake`, it stays as it was, and the answer says why. */
  apply(
    index: number,
    settings: StageSettings,
    coming: ComingFrames[],
    mustTake: FrameLayout | undefined,
  ): Answer<SentFailure | undefined>;
  checkFrames(index: number, frames: FrameLayout): Answer;
  act(index: number, name: string, inputs: Params): Answer<ActionOutcome>;
  activate(): Answer;
  deactivate(): Answer;
  dismantle(): Answer;
}

/** How frames are made: by a recipe under one revision of its settings, or by the camera from a frame's number on. */
export type ProvenanceNote =
  | { source: number; revision: number; record: RecipeRecord }
  | { source: "camera"; firstNumber: number; camera: CameraRecord | undefined; unit: string };

/** `from` and `until` are numbers of the camera's frames. */
export interface RecorderCommands extends StageCommands {
  record(
    request: RecordingRequest,
    startSeconds: number,
    from: number,
    progress: Float64Array,
    startsCamera?: boolean,
  ): Answer<RecordingEstimate>;
  /** Leaves out the frames from this one on. */
  cutOff(until: number): Answer;
  resume(from: number): Answer;
  /** Takes no more frames. Those that are in the queue now are still written. */
  stopRecording(): Answer;
  abort(): Answer;
  /** With `areLast`, the recording need not wait for more. */
  updateKeywords(cards: string[], areLast: boolean): Answer;
  /** With these it has heard of `count` notes. The shared cell `made` says how many there are by now. */
  note(notes: ProvenanceNote[], count: number, made: Float64Array): Answer;
}

export interface ViewerCommands extends StageCommands {
  /** The main thread also calls this after each frame that it has taken, to allow the next one. */
  watch(isWatched: boolean): Answer;
  /** The message of the newest frame that has come to this stage, whether or not anybody was looking. */
  snapshot(): Answer<ArrayBuffer | undefined>;
}

export interface ActionRequest {
  inputs: Params;
  dataRoot: string;
  /** What the names of the action's files begin with. */
  fileStem: string;
  /** Of the pixels that come to the stage. */
  unit: string;
}

export interface ActionCommands {
  load(stage: StageSpec, name: string): Answer;
  take(request: ActionRequest, shapes: StageShapes, layout: PoolLayout, tap: SharedArrayBuffer): Answer<ActionOutcome>;
}

/** Each role is the default export of `worker/roles/<name>-role.ts`. */
export interface RoleCommands {
  acquisition: AcquisitionCommands;
  recipe: StageCommands;
  publisher: StageCommands;
  recorder: RecorderCommands;
  viewer: ViewerCommands;
  action: ActionCommands;
}

export type RoleName = keyof RoleCommands;

export type ArgumentsOf<Method> = Method extends (...args: infer Args) => unknown ? Args : never;
export type ResultOf<Method> = Method extends (...args: never[]) => infer Result ? Awaited<Result> : never;

type CommandOf<Commands> = Commands extends unknown
  ? { [Name in keyof Commands]: { command: Name; args: ArgumentsOf<Commands[Name]> } }[keyof Commands]
  : never;

/** Any command of any role, with its arguments. */
export type Command = CommandOf<RoleCommands[RoleName]>;
