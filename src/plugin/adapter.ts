import type { WritableFrame } from "../base/frame.js";
import type { Exposure, FrameShape, PixelType } from "../base/pixels.js";
import type { AnyBinding, Bindings } from "./bindings.js";
import type { MaybePromise, ParamShape, ParamsOf, PluginContext, PluginHooks, WithState } from "./plugin.js";

/** The camera as the configuration describes it. */
export interface Device extends Partial<FrameShape> {
  name: string;
  address: string;
  model?: string;
}

/** What an adapter knows once it is connected. The shape is that of the whole chip, and so of the largest frame. */
export interface CameraInfo extends FrameShape {
  model?: string;
  serialNumber?: string;
  /** `<protocol>/<hardware interface>/<SDK and version>` */
  interface?: string;
  /** How many frames the adapter may have from `frames.claim` at one time. */
  heldFrames?: number;
  /** Each frame says by itself how large it is and where it lies on the chip, whatever was set up. */
  describesFrames?: boolean;
  /** Each frame comes with its own `number`, as those of a recording do. */
  numbersFrames?: boolean;
  /** If it comes back from a reconnect with another size, the pipelines are built anew for that, without a Reset. */
  changesSize?: boolean;
  /** What `deviceParameters.scan` gives are FITS keywords, which go into each recording as they are at its start. */
  scansKeywords?: boolean;
  /** The unit of the pixels, for BUNIT. Default: "adu". */
  unit?: string;
  /** @internal No other thread writes into those frames, so they may be freed even if `stop` has not run. */
  fillsFramesItself?: boolean;
}

/** The window is in unbinned chip pixels from 0. */
export interface CameraSetup extends Exposure {
  /** Already lowered to what the exposure allows. */
  frameRateHz: number;
  width: number;
  height: number;
}

/** What the camera really took. Without a window or binning it reads the whole chip, and the engine does the rest. */
export interface TakenSetup extends Partial<CameraSetup> {
  pixelType?: PixelType;
}

export type DeviceValue = number | bigint | boolean | string;

/** One of the camera's own settings or readings. */
export interface DeviceParameter {
  name: string;
  /** Left out where it cannot be read. */
  value?: DeviceValue;
  type?: string;
  writable?: boolean;
  description?: string;
}

/**
 * What has become of a frame. It is "done" when every stage has dealt with it, even if a recipe threw. It is "dropped"
 * if, while it was on its way, a queue skipped a frame or a publisher failed on one.
 */
export type FrameOutcome = "pending" | "done" | "dropped";

export interface AdapterContext<Shape extends ParamShape = ParamShape>
  extends PluginContext<Shape>,
    FlatAdapterContext {
  readonly device: Device;
  /** The longest that `receive` should wait. */
  readonly timeoutMs: number;
  /** The user has asked for polling in place of sleep, where an adapter can do that. */
  readonly busyWait: boolean;
  /**
   * For a source with no clock of its own: waits for the end of the next exposure at the rate that was set up.
   * False if the time-out or a command came first.
   */
  awaitExposure(): boolean;
  readonly report: AdapterReports;
  readonly frames: FrameLoans;
  /** @internal */
  readonly engine: {
    /** How often a camera has been started in this process, through every Reset. */
    startCount(): number;
  };
}

/** What an adapter tells the engine of its camera. */
export interface AdapterReports {
  /** Counts frames that the camera took and that will never be received. A likely `cause` is shown to the user. */
  lost(count: number, cause?: string): void;
  /** Says whether frames now wait for an outside trigger. While they do, none counts as overdue for `no_frames`. */
  triggered(isTriggered: boolean): void;
}

/** For a camera that fills several frames ahead, and for a source that acknowledges frames. */
export interface FrameLoans {
  /**
   * An empty frame, with the shape that was set up. It is the adapter's until `receive` returns it. After `stop` the
   * engine takes back all the others, so nothing may write to them then.
   */
  claim(): WritableFrame;
  /** Gives back a claimed frame that will not be returned from `receive`. */
  release(frame: WritableFrame): void;
  /** Call it just before `receive` returns a frame, and ask what it returns later. */
  follow(): () => FrameOutcome;
}

/** The same functions under their first names. */
export interface FlatAdapterContext {
  /** @deprecated Use `report.lost`. */
  reportLost(count: number, cause?: string): void;
  /** @deprecated Use `report.triggered`. */
  reportTriggered(isTriggered: boolean): void;
  /** @deprecated Use `frames.claim`. */
  claimFrame(): WritableFrame;
  /** @deprecated Use `frames.release`. */
  releaseFrame(frame: WritableFrame): void;
  /** @deprecated Use `frames.follow`. */
  followFrame(): () => FrameOutcome;
}

type Context<Shape extends ParamShape, State> = WithState<AdapterContext<Shape>, State>;

/** These run when the configuration is read, outside the worker. */
export interface ConfigurationHooks<Shape extends ParamShape = ParamShape> {
  /** Throw if the device's address cannot be right. */
  checkAddress?(address: string): void;
  /**
   * Whether other programs take some of the frames. Then a gap in their numbers is no loss, and a recipe that keeps
   * state is refused.
   */
  sharesFrames?(params: ParamsOf<Shape>): boolean;
}

/** The camera's own parameters. Names are the camera's own here: the device's `mapping` has been applied. */
export interface DeviceParameterHooks<Shape extends ParamShape = ParamShape, State = unknown> {
  read?(name: string, context: Context<Shape, State>): MaybePromise<DeviceValue>;
  /** From a configuration or a client, the value comes as text. */
  write?(name: string, value: DeviceValue, context: Context<Shape, State>): MaybePromise<void>;
  /**
   * Whether a write to this parameter is made again after a reconnect. Without this hook none is. Say no for anything
   * that acts when it is written, such as a command. A list means yes, and names the selectors that it depends on.
   */
  repeatable?(name: string, context: Context<Shape, State>): MaybePromise<boolean | string[]>;
  scan?(context: Context<Shape, State>): MaybePromise<DeviceParameter[]>;
  /** Returns the value to write. */
  beforeWrite?(name: string, value: DeviceValue, context: Context<Shape, State>): MaybePromise<DeviceValue>;
  afterWrite?(name: string, value: DeviceValue, context: Context<Shape, State>): MaybePromise<void>;
  /** Returns the value to show. */
  afterRead?(name: string, value: DeviceValue, context: Context<Shape, State>): MaybePromise<DeviceValue>;
}

/** The hooks of its two groups may also stand directly in the adapter. */
export interface Adapter<Shape extends ParamShape = ParamShape, State = unknown>
  extends PluginHooks<Shape, AdapterContext<Shape>, State>,
    ConfigurationHooks<Shape>,
    DeviceParameterHooks<Shape, State> {
  /** May be left out where the device's configured size says all. */
  connect?(context: Context<Shape, State>): MaybePromise<CameraInfo>;
  disconnect?(context: Context<Shape, State>): MaybePromise<void>;
  /** Runs each monitoring period in which no frame came, also in Idle. Throw if it is gone or unwell. */
  checkStatus?(context: Context<Shape, State>): MaybePromise<void>;
  /** Throw to refuse. */
  setup?(wanted: CameraSetup, context: Context<Shape, State>): MaybePromise<TakenSetup | undefined>;
  start?(context: Context<Shape, State>): MaybePromise<void>;
  stop?(context: Context<Shape, State>): MaybePromise<void>;
  /**
   * Fills the frame, which has the shape that was set up, and returns true. After `timeoutMs` without one it returns
   * false, and is called again with the same frame. The frame's time is that of the return unless it is set.
   * It may also return a frame from `frames.claim`, filled, and leave the given one alone.
   */
  receive(frame: WritableFrame, context: Context<Shape, State>): MaybePromise<boolean | WritableFrame>;

  configuration?: ConfigurationHooks<Shape>;
  deviceParameters?: DeviceParameterHooks<Shape, State>;
  /** What stands behind the labels of a namespace file. A label that is not here goes to `params` or `deviceParameters`. */
  nodes?: Record<string, AnyBinding<Context<Shape, State>>>;
}

/** A source of frames. Make it the default export of its module. */
export function defineAdapter<Shape extends ParamShape = Record<never, never>, State = undefined>(
  adapter: Adapter<Shape, State>,
): Adapter<Shape, State> {
  return adapter;
}

/** An adapter that serves every label of a namespace. */
export type BoundAdapter<Labels, Shape extends ParamShape, State> = Omit<Adapter<Shape, State>, "nodes"> & {
  nodes: Bindings<Labels, Context<Shape, State>>;
};

export type AdapterDefiner<Labels> = <Shape extends ParamShape = Record<never, never>, State = undefined>(
  adapter: BoundAdapter<Labels, Shape, State>,
) => BoundAdapter<Labels, Shape, State>;

/** For generated code: a `defineAdapter` that does not compile unless each label is served in its type. */
export function adapterDefinerFor<Labels>(): AdapterDefiner<Labels> {
  return (adapter) => adapter;
}
