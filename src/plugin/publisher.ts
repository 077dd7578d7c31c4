import type { Frame } from "../frames/frame.js";
import type { MaybePromise, ParamShape, StageContext, StageHooks, Verdict, WithState } from "./plugin.js";

export interface PublisherContext<Shape extends ParamShape = ParamShape> extends StageContext<Shape> {
  /** What the pipeline's recipes measured on the frame being published, as in `results.star.x`. */
  readonly results: Readonly<Record<string, Readonly<Record<string, number>>>>;
  /** @internal Names the way that frames leave, for `stat.sTransport`. */
  reportTransport(name: string): void;
}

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
