import type { Frame } from "../base/frame.js";
import type { FrameShape } from "../base/pixels.js";
import type { FileKind } from "../base/protocol/rec-status.js";
import type { ActionInputs, Actions } from "./actions.js";
import type { HookContext, MaybePromise, ParamShape, ParamsOf, StageHooks, Verdict, WithState } from "./plugin.js";
import type { Provenance } from "./provenance.js";

/** What RecStart asks of a publisher. */
export interface RecordingRequest {
  readonly id: string;
  /** A start for file names: the id, with the publisher's name if several take part. */
  readonly name: string;
  readonly info: string;
  /** The data root. It may not exist yet. */
  readonly folder: string;
  /** How many frames to record, if the client said so. 0 is until RecStop. */
  readonly frames?: number;
  /** For how long to record, if the client said so. The engine ends the recording then. */
  readonly seconds?: number;
  /** Whether Expose has asked for it. It then gets no frame whose exposure began before the call. */
  readonly isExposure?: boolean;
  /** Whether some of the `cards` are known only at the end. `updateKeywords` then runs before `deactivate`. */
  readonly hasLateKeywords: boolean;
  /** The client's FITS keywords, as cards of 80 characters or, where they are continued, a multiple of that. */
  readonly cards: readonly string[];
  readonly fitsPrefix: string;
  readonly camera: { name: string; model?: string; serialNumber?: string };
  readonly expectedFrame: FrameShape;
  /** The camera's. */
  readonly rateHz: number;
}

export interface RecordingSession extends RecordingRequest {
  /** Then `deactivate` should leave no unfinished file. The engine removes those that were reported. */
  readonly isAborted: boolean;
  /** Reports a file that is whole. */
  addFile(path: string): void;
  /** Reports the size of all its files so far. */
  reportSize(bytes: number): void;
  /** How the frame being published was made. It is the same object until that changes. */
  provenance(): Provenance;
}

export interface RecordingEstimate {
  /** The recording is Completed when it has published this many. 0 is until RecStop. */
  frames: number;
  secondsPerFrame: number;
}

/** The results of the pipeline's recipes as the columns of a table. */
export interface ResultTable {
  /** The recipe and the result of each column. */
  readonly names: readonly (readonly [recipe: string, result: string])[];
  /** With "" for none. */
  readonly units: readonly string[];
  /** Those of the frame being published. The array is used again for each frame. */
  values(): Float64Array;
}

export interface PublisherContext<Shape extends ParamShape = ParamShape>
  extends HookContext<Shape>,
    FlatPublisherContext {
  /** What the pipeline's recipes measured on the frame being published, as in `results.star.x`. */
  readonly results: Readonly<Record<string, Readonly<Record<string, number>>>>;
  readonly columns: ResultTable;
  readonly server: {
    /** The configuration's `server_id`. */
    readonly id: string;
    /** Where recordings go. Undefined while a configuration is only being checked. */
    readonly dataRoot: string | undefined;
  };
  /** Whether its full queue skips frames. If not, a publisher that waits holds back the stages before it. */
  readonly maySkip: boolean;
  /** For a publisher that records, from `activate` to `deactivate`. */
  readonly recording: RecordingSession | undefined;
  /** @internal */
  readonly engine: {
    /** `<pipeline>.<name>` */
    readonly path: string;
    /** What the recipes have marked in the frame being published. */
    marks(): Record<string, number[]>;
    /** Hands a message for viewers over to the main thread. */
    show(message: ArrayBuffer): void;
    /** Names the way that frames leave, for `stat.sTransport`. */
    reportTransport(name: string): void;
  };
}

/** The same members under their first names. */
export interface FlatPublisherContext {
  /** @deprecated Use `columns.values`. */
  resultValues(): Float64Array;
  /** @deprecated Use `columns.units`. */
  readonly resultUnits: readonly string[];
  /** @deprecated Use `recording.provenance`. */
  provenance(): Provenance;
  /** @deprecated Use `server.dataRoot`. */
  readonly dataRoot: string | undefined;
  /** @deprecated Use `server.id`. */
  readonly serverId: string;
}

type PublisherHookContext<Shape extends ParamShape, State> = WithState<PublisherContext<Shape>, State>;

/** For a publisher that says `recording: true`. */
export interface RecorderHooks<Shape extends ParamShape = ParamShape, State = unknown> {
  /** How many frames from before RecStart it wants first. The first parameters size the pool, and more is refused. */
  preTrigger?(params: ParamsOf<Shape>): number;
  /** Runs after `activate`. */
  estimate?(context: PublisherHookContext<Shape, State>): RecordingEstimate;
  /** Runs when `recording.cards` have changed. */
  updateKeywords?(context: PublisherHookContext<Shape, State>): MaybePromise<void>;
}

/**
 * With these, `publish` gets blank frames before the first acquisition, so that V8 compiles it. They must have no
 * effect outside. No recipe has seen them, so they have the camera's size and type whatever `largestFrame` says, and no
 * results. `activate` has not run yet.
 */
export interface WarmUpHooks<Shape extends ParamShape = ParamShape, State = unknown> {
  begin(context: PublisherHookContext<Shape, State>): MaybePromise<void>;
  end(context: PublisherHookContext<Shape, State>): MaybePromise<void>;
}

/** The hooks of `recorder` may also stand directly in the publisher. */
export interface Publisher<
  Shape extends ParamShape = ParamShape,
  State = unknown,
  Inputs extends ActionInputs = ActionInputs,
> extends StageHooks<Shape, PublisherContext<Shape>, State>,
    RecorderHooks<Shape, State> {
  /** Gets the frames in order. Each is borrowed until this returns or its promise settles, and must not be changed. */
  publish(frame: Frame, context: PublisherHookContext<Shape, State>): MaybePromise<Verdict>;
  /** Each becomes a method of the stage. */
  actions?: Actions<Shape, PublisherHookContext<Shape, State>, Inputs>;

  /** It is activated by RecStart and not by Start, and a throw on a frame ends the recording as Failed. */
  recording?: boolean;
  recorder?: RecorderHooks<Shape, State> & {
    /** With this, the server lists and serves all such files under its data root, also those of earlier runs. */
    files?: FileKind;
  };
  warmUp?: WarmUpHooks<Shape, State>;
  /** @deprecated Use `warmUp`. */
  rehearse?(isRehearsal: boolean, context: PublisherHookContext<Shape, State>): MaybePromise<void>;
  /** @internal It is for viewers: it gets only the newest frame, at most this often, and only while one looks. */
  viewRateHz?(params: ParamsOf<Shape>): number;
}

/** A destination of frames. Make it the default export of its module. */
export function definePublisher<
  Shape extends ParamShape = Record<never, never>,
  State = undefined,
  Inputs extends ActionInputs = ActionInputs,
>(publisher: Publisher<Shape, State, Inputs>): Publisher<Shape, State> {
  return publisher as Publisher<Shape, State>;
}
