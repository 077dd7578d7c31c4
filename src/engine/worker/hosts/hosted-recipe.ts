import type { PixelType } from "../../../base/pixels.js";
import { required } from "../../../base/types.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import type { Verdict } from "../../../plugin/plugin.js";
import { type Recipe, type RecipeContext, resultsOf } from "../../../plugin/recipe.js";
import { STAGE } from "../../shared/counter-layouts.js";
import { earlierResultsOf, resultsView } from "../../shared/results.js";
import type { PluginSpec } from "../../shared/spec.js";
import { NO_GROUP, type RecipeWiring, type StageInput } from "../../shared/wiring.js";
import type { Host } from "./hosted-plugin.js";
import { type FrameHandler, HostedStage } from "./hosted-stage.js";

/** A recipe inside its worker: gives it a frame, and works out which frame goes on. */
export class HostedRecipe extends HostedStage<RecipeContext, Recipe> {
  /** What the recipe measured on the last frame. */
  readonly results: Float64Array;
  #place: { pool: FramePool; wiring: RecipeWiring } | undefined;
  /** The frame that it is working on. */
  #input: Slot | undefined;
  #output: Slot | undefined;
  #kept: Slot | undefined;

  constructor(recipe: Recipe, host: Host, index: number, spec: PluginSpec, { shapes, columns }: StageInput) {
    const earlier = earlierResultsOf(columns, () => this.#input?.results);
    const names = Object.keys(resultsOf(recipe, spec.params));
    const results = new Float64Array(names.length).fill(Number.NaN);
    const marks = new Float64Array(2 * (recipe.markCount?.(spec.params) ?? 0));
    const process: FrameHandler = (frame) => recipe.process(frame, this.context);
    const keepAndProcess: FrameHandler = (frame) => process(this.#keep(frame));
    super(recipe.keepsFrame ? keepAndProcess : process, recipe, host, index, spec, {
      ...shapes,
      comingFrames: [],
      earlierResults: earlier.byName,
      earlierValues: earlier.inOrder,
      results: resultsView(names, (index) => ({
        get: () => results[index],
        // Small enough for V8 always to inline it, so that writing a result allocates nothing.
        set(value: number): void {
          results[index] = value;
        },
      })),
      resultValues: results,
      marks,
      latestFrame: () => (this.enabled ? this.#kept : undefined),
      passedFrames: 0,
      createOutput: (width, height, pixelType) => this.#createOutput(width, height, pixelType),
    });
    this.results = results;
    Object.defineProperty(this.context, "passedFrames", { get: () => this.#place?.wiring.counters[STAGE.frames] ?? 0 });
  }

  attach(pool: FramePool, wiring: RecipeWiring): void {
    this.#place = { pool, wiring };
  }

  /** Takes over the caller's reference to the slot. `passOn` or `discard` has to follow, even if this throws. */
  process(input: Slot): Verdict | Promise<Verdict> {
    this.#begin(input);
    if (!this.enabled) return this.plugin.blocksWhenDisabled !== true;
    this.enter();
    if (!this.plugin.changesPixels) return this.handle(input);
    const copy = this.#createOutput(input.width, input.height, input.pixelType);
    this.context.arena.kernels.copyBytes(copy.address, input.address, input.byteLength);
    return this.handle(copy);
  }

  /** Like `process` for a frame that the recipe is not to see. `discard` has to follow. */
  withhold(input: Slot): false {
    this.#begin(input);
    return false;
  }

  /** The frame that goes on, with the results in it. The caller has a reference to it. */
  passOn(): Slot {
    const input = required(this.#input, "the recipe's frame");
    const slot = this.#output ?? input;
    if (slot !== input) {
      slot.noteIfCombined(input);
      input.release();
    }
    this.#output = undefined;
    this.#input = undefined;
    const { firstColumn } = required(this.#place, "the pool").wiring;
    for (let index = 0; index < this.results.length; index++) slot.results[firstColumn + index] = this.results[index];
    slot.results[firstColumn + this.results.length] = this.revision;
    const { marks } = this.context;
    for (let index = 0; index < marks.length; index++)
      slot.results[firstColumn + this.results.length + 1 + index] = marks[index];
    return slot;
  }

  discard(): void {
    this.#output?.release();
    this.#output = undefined;
    this.#input?.release();
    this.#input = undefined;
  }

  #begin(input: Slot): void {
    this.#input = input;
    this.results.fill(Number.NaN);
    this.context.marks.fill(Number.NaN);
  }

  #keep(frame: Slot): Slot {
    frame.retain();
    this.#kept?.release();
    this.#kept = frame;
    return frame;
  }

  #createOutput(width: number, height: number, pixelType: PixelType): Slot {
    const input = this.#input;
    if (!input || !this.#place) throw new Error("a recipe calls createOutput only while it processes a frame");
    const { group, firstColumn } = this.#place.wiring;
    if (group === NO_GROUP) throw new Error("a recipe that calls createOutput has to declare its outputShape");
    if (this.#output) throw new Error("a recipe makes one frame at a time: this one has its output already");
    const output = this.#place.pool.claim(group);
    this.#output = output;
    output.describeAs(input);
    output.reshape(width, height, pixelType);
    if (this.plugin.outputUnit !== "input") output.saturationAdu = Number.NaN;
    for (let column = 0; column < firstColumn; column++) output.results[column] = input.results[column];
    return output;
  }
}
