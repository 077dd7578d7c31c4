import type { ComingFrames, FrameLayout } from "../base/geometry.js";
import type { Logger } from "../base/logger.js";
import type { FrameShape } from "../base/pixels.js";
import type { z } from "../base/zod.js";
import type { Arena } from "../kernels/arena.js";

export type MaybePromise<Value> = Value | Promise<Value>;

/** A zod schema for each parameter: a number, a boolean, a string or an enum. */
export type ParamShape = Record<string, z.ZodType>;

export type ParamsOf<Shape extends ParamShape> = z.output<z.ZodObject<Shape>>;

/** What every hook of every plugin is given. It is one object for the plugin's whole life. */
export interface PluginContext<Shape extends ParamShape = ParamShape> {
  /** The plugin's name in the configuration. */
  readonly name: string;
  /** The values in force. */
  readonly params: ParamsOf<Shape>;
  readonly log: Logger;
  /** Blocks the worker, and tells the supervisor meanwhile that it has not hung. */
  sleep(durationMs: number): void;
  /** @internal */
  readonly arena: Arena;
}

/** A context with what `initialise` returned. */
export type WithState<Context, State> = Context & { readonly state: State };

/** The hooks that all kinds of plugin have. Each runs in the plugin's worker, one at a time, and may be async. */
export interface PluginHooks<Shape extends ParamShape, Context, State> {
  params?: Shape;
  /**
   * It has no timer, socket or promise that has to run between its hooks. While frames flow, a thread with only such
   * plugins leaves its event loop alone, and so makes no garbage of its own.
   */
  synchronous?: boolean;
  /**
   * It has sockets that must be served at once. Its thread then waits with the event loop running, which wakes a little
   * later. Such a publisher never shares the camera's thread.
   */
  eventDriven?: boolean;
  /** Runs first, and once. What it returns is `context.state` from then on. */
  initialise?(context: Context): MaybePromise<State>;
  /** Runs after `initialise`, and after each change of `params`. Throw to refuse the values. */
  configure?(context: WithState<Context, State>): MaybePromise<void>;
  /** Runs last: at Reset and at exit. */
  dismantle?(context: WithState<Context, State>): MaybePromise<void>;
}

export interface StageShapes {
  /** No frame will have more pixels, or more bytes. */
  readonly largestFrame: FrameShape;
  /** What frames are like under the configured setup. Users may change the window later. */
  readonly expectedFrame: FrameShape;
}

export interface StageContext<Shape extends ParamShape = ParamShape> extends PluginContext<Shape>, StageShapes {}

/** The context of a recipe's or a publisher's own hooks. */
export interface HookContext<Shape extends ParamShape = ParamShape> extends StageContext<Shape> {
  /** For `configure`: the frames of the setup in force, and then those of the `ctrl` values that are pending. */
  readonly comingFrames: readonly ComingFrames[];
}

/** `false` leaves the frame out on purpose, and it counts as consumed. */
// biome-ignore lint/suspicious/noConfusingVoidType: most plugins return nothing
export type Verdict = boolean | void;

/** The hooks of recipes and publishers, which users switch on and off. */
export interface StageHooks<Shape extends ParamShape, Context, State> extends PluginHooks<Shape, Context, State> {
  /** Runs before the first frame, and whenever `enabled` turns true. */
  enable?(context: WithState<Context, State>): MaybePromise<void>;
  disable?(context: WithState<Context, State>): MaybePromise<void>;
  /**
   * Runs at each Setup and Start, and when a change of stages brings it other frames, if those are certain. A publisher
   * is also asked before any frame of a shape that it has not accepted. Throw if every such frame would fail.
   */
  checkFrames?(frames: FrameLayout, context: WithState<Context, State>): MaybePromise<void>;
  /** Runs at each Start, before the first frame. Throw to refuse it. */
  activate?(context: WithState<Context, State>): MaybePromise<void>;
  /** Runs after the last frame of an acquisition. */
  deactivate?(context: WithState<Context, State>): MaybePromise<void>;
}
