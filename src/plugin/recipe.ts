import type { Frame, WritableFrame } from "../base/frame.js";
import type { ChipPlace, FrameLayout } from "../base/geometry.js";
import type { FrameShape, PixelType } from "../base/pixels.js";
import type { RecipeView } from "../base/protocol/recipe-view.js";
import type { ActionInputs, Actions } from "./actions.js";
import type { HookContext, MaybePromise, ParamShape, ParamsOf, StageHooks, Verdict, WithState } from "./plugin.js";

export interface RecipeContext<Shape extends ParamShape = ParamShape, Result extends string = string>
  extends HookContext<Shape> {
  /** What the recipes before this one measured on the frame, as in `earlierResults.star.x`. */
  readonly earlierResults: Readonly<Record<string, Readonly<Record<string, number>>>>;
  /** The same results in their order. The array is used again for each frame. */
  earlierValues(): Float64Array;
  /** Write what was measured here. Each is NaN when `process` begins. */
  readonly results: Record<Result, number>;
  /** The same in their order, with those of `resultsFor` last. Writing here allocates nothing, whatever the names. */
  readonly resultValues: Float64Array;
  /** @internal The x and y of each place that the page is to mark, in the frame's pixels. They begin as NaN. */
  readonly marks: Float64Array;
  /** @internal For an action of a recipe that `keepsFrame`: the last frame that it has processed. */
  latestFrame(): Frame | undefined;
  /** The frames that this recipe has passed on since the process started, for one that numbers its own. */
  readonly passedFrames: number;
  /**
   * For a recipe with `outputShape`: the frame that goes on in place of the one given. It has that one's number,
   * time and place on the chip, and pixels that are all still to be written.
   */
  createOutput(width: number, height: number, pixelType: PixelType): WritableFrame;
}

export interface ResultDeclaration {
  description: string;
  unit?: string;
}

export interface Recipe<
  Shape extends ParamShape = ParamShape,
  Result extends string = string,
  State = unknown,
  Inputs extends ActionInputs = ActionInputs,
> extends StageHooks<Shape, RecipeContext<Shape, Result>, State> {
  /** The name and description of each number that it measures. */
  results?: Record<Result, string>;
  /** The units of those that have one, as FITS spells them: "pixel", "adu", "s". */
  units?: Partial<Record<NoInfer<Result>, string>>;
  /** Further results, which may depend on its fixed parameters. Also called outside the worker. */
  resultsFor?(params: ParamsOf<Shape>): Record<string, ResultDeclaration>;
  /** @internal How many `marks` it has. */
  markCount?(params: ParamsOf<Shape>): number;
  /** @internal The pool has a slot more, in which its latest frame stays. */
  keepsFrame?: boolean;
  /** @internal It leaves frames out at uneven intervals, so a pause behind it is no loss. */
  selects?: boolean;
  /** Each becomes a method of the stage. */
  actions?: Actions<Shape, WithState<RecipeContext<Shape, Result>, State>, Inputs>;
  /** What the page draws for it. */
  view?: RecipeView<NoInfer<keyof Shape & string>, NoInfer<Result>>;
  /** It keeps something from one frame to the next, so one instance has to see them all, in order. */
  stateful?: boolean;
  /** While it is disabled, no frame passes it. Say so if its input must never reach the stages behind it. */
  blocksWhenDisabled?: boolean;
  /** It writes into the frame that it is given, which then is a copy of its own. */
  changesPixels?: boolean;
  /** It makes new frames with `createOutput`, of this shape. Also called outside the worker, so it has no state. */
  outputShape?(input: FrameShape, params: ParamsOf<Shape>): FrameShape;
  /** Where on the chip those frames lie. With this, the stages behind it can be checked at Setup and Start. */
  outputPlace?(input: FrameLayout, params: ParamsOf<Shape>): ChipPlace;
  /** The unit of the pixels that it makes or changes, for BUNIT. "input" is that of the frames that it is given. */
  outputUnit?: string;
  /** Only where other parameters could give a larger frame than the first ones: the largest that any could. */
  largestOutput?(largestInput: FrameShape): FrameShape;
  /** Other pipelines may be reading the same pixels, so leave them unchanged unless `changesPixels` is set. */
  process(frame: Frame, context: WithState<RecipeContext<Shape, Result>, State>): MaybePromise<Verdict>;
}

/** All the results of a recipe with these parameters, in their order. */
export function resultsOf(
  recipe: Pick<Recipe, "results" | "units" | "resultsFor">,
  params: Record<string, unknown> | undefined,
): Record<string, ResultDeclaration> {
  const { results = {}, units } = recipe;
  const declared = Object.entries(results).map(([name, description]) => [
    name,
    { description, unit: typeof units?.[name] === "string" ? units[name] : undefined },
  ]);
  return { ...Object.fromEntries(declared), ...(params && recipe.resultsFor?.(params)) };
}

/** A step of a pipeline that measures frames or makes new ones. Make it the default export of its module. */
export function defineRecipe<
  Shape extends ParamShape = Record<never, never>,
  Result extends string = never,
  State = undefined,
  Inputs extends ActionInputs = ActionInputs,
>(recipe: Recipe<Shape, Result, State, Inputs>): Recipe<Shape, Result, State> {
  return recipe as Recipe<Shape, Result, State>;
}
