import type { Exposure, FrameShape, PixelType } from "../base/pixels.js";
import type { WritableFrame } from "../frames/frame.js";
import type { MaybePromise, ParamShape, PluginContext, PluginHooks, WithState } from "./plugin.js";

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

export interface AdapterContext<Shape extends ParamShape = ParamShape> extends PluginContext<Shape> {
  readonly device: Device;
  /** The longest that `receive` should wait. */
  readonly timeoutMs: number;
  /**
   * For a source with no clock of its own: waits for the end of the next exposure at the rate that was set up.
   * False if the time-out or a command came first.
   */
  awaitExposure(): boolean;
  /** Counts frames that the camera took and that will never be received. */
  reportLost(count: number): void;
}

export interface Adapter<Shape extends ParamShape = ParamShape, State = unknown>
  extends PluginHooks<Shape, AdapterContext<Shape>, State> {
  /** May be left out where the device's configured size says all. */
  connect?(context: WithState<AdapterContext<Shape>, State>): MaybePromise<CameraInfo>;
  disconnect?(context: WithState<AdapterContext<Shape>, State>): MaybePromise<void>;
  /** Throw to refuse. */
  setup?(wanted: CameraSetup, context: WithState<AdapterContext<Shape>, State>): MaybePromise<TakenSetup | undefined>;
  start?(context: WithState<AdapterContext<Shape>, State>): MaybePromise<void>;
  stop?(context: WithState<AdapterContext<Shape>, State>): MaybePromise<void>;
  /**
   * Fills the frame, which has the shape that was set up, and returns true. After `timeoutMs` without one it returns
   * false, and is called again with the same frame. The frame's time is that of the return unless it is set.
   */
  receive(frame: WritableFrame, context: WithState<AdapterContext<Shape>, State>): MaybePromise<boolean>;
}

/** A source of frames. Make it the default export of its module. */
export function defineAdapter<Shape extends ParamShape = Record<never, never>, State = undefined>(
  adapter: Adapter<Shape, State>,
): Adapter<Shape, State> {
  return adapter;
}
