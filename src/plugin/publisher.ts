import type { FrameShape } from "../base/pixels.js";
import type { Frame } from "../frames/frame.js";
import type { MaybePromise, ParamShape, PluginContext, StageHooks, WithState } from "./plugin.js";

export interface PublisherContext<Shape extends ParamShape = ParamShape> extends PluginContext<Shape> {
  /** No frame will have more pixels or bytes. */
  readonly largestFrame: FrameShape;
  /** @internal Names the way that frames leave, for `stat.sTransport`. */
  reportTransport(name: string): void;
}

/** `false` leaves the frame out on purpose, and it counts as consumed. */
// biome-ignore lint/suspicious/noConfusingVoidType: most plugins return nothing
export type Verdict = boolean | void;

export interface Publisher<Shape extends ParamShape = ParamShape, State = unknown>
  extends StageHooks<Shape, PublisherContext<Shape>, State> {
  /** Gets the frames in order. Each is borrowed until this returns or its promise settles, and must not be changed. */
  publish(frame: Frame, context: WithState<PublisherContext<Shape>, State>): MaybePromise<Verdict>;
}

/** A destination of frames. Make it the default export of its module. */
export function definePublisher<Shape extends ParamShape = Record<never, never>, State = undefined>(
  publisher: Publisher<Shape, State>,
): Publisher<Shape, State> {
  return publisher;
}
