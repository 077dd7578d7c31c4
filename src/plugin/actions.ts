import type { Frame } from "../base/frame.js";
import type { MaybePromise, ParamShape, ParamsOf, StageContext } from "./plugin.js";

/** What an action has achieved. */
export interface ActionOutcome<Shape extends ParamShape = ParamShape> {
  /** Words for the user, such as the path of a new file. */
  text?: string;
  /** Values that the stage's parameters are to take, as if a client had written them. */
  params?: Partial<ParamsOf<Shape>>;
}

// biome-ignore lint/suspicious/noConfusingVoidType: many actions return nothing
type Outcome<Shape extends ParamShape> = MaybePromise<ActionOutcome<Shape> | void>;

/** What an action that needs frames is given. It runs on a thread of its own, and so has no `state`. */
export interface FrameActionContext<Shape extends ParamShape = ParamShape> extends StageContext<Shape> {
  /**
   * So many of the frames that come to the stage, all begun after the command. Each is borrowed until the next turn of
   * the loop, and those that come meanwhile pass by. It throws if the acquisition ends or the action is cancelled.
   */
  frames(count: number): Iterable<Frame>;
  /** The unit of those frames' pixels, or "" if it is unknown. */
  readonly unit: string;
  /** A path under the data root that no file has yet, with the stage's name, `label` and the time in it. */
  newFilePath(label: string, extension?: string): string;
}

/** A command that a stage offers. It has either `run` or `take`, and a throw from either tells the user why not. */
export interface Action<
  Shape extends ParamShape = ParamShape,
  Context = never,
  Inputs extends ParamShape = ParamShape,
> {
  description: string;
  /** The method's arguments, in order. One with a default may be left out. */
  inputs?: Inputs;
  /** Runs between two frames in each of the stage's workers, and the method returns when it has. */
  run?(inputs: ParamsOf<Inputs>, context: Context): Outcome<Shape>;
  /** For an action that needs frames. The method returns at once, and the stage's nodes show how it goes. */
  take?(inputs: ParamsOf<Inputs>, context: FrameActionContext<Shape>): Outcome<Shape>;
}

/** The inputs of each action, by the action's name. */
export type ActionInputs = Record<string, ParamShape>;

export type Actions<Shape extends ParamShape, Context, Inputs extends ActionInputs> = {
  [Name in keyof Inputs]: Action<Shape, Context, Inputs[Name]>;
};

/** A plugin's actions. Anything else that it keeps under that name is a member of its own. */
export function actionsOf<Context>(plugin: {
  actions?: Actions<ParamShape, Context, ActionInputs>;
}): Record<string, Action<ParamShape, Context>> {
  const isAction = (action: Partial<Action> | undefined): boolean =>
    typeof action?.description === "string" && typeof (action.run ?? action.take) === "function";
  return Object.fromEntries(Object.entries(plugin.actions ?? {}).filter(([, action]) => isAction(action)));
}
