import { sleepMs } from "../base/clock.js";
import type { Frame } from "../base/frame.js";
import { UPRIGHT } from "../base/geometry.js";
import { parseInput } from "../base/input/schema.js";
import { loggerFrom } from "../base/logger.js";
import { byteLengthOf, copyFrame, type FrameCopy, type FrameShape, pixelCountOf, shapeOf } from "../base/pixels.js";
import { createCounters } from "../base/shared-counters.js";
import { STAGE } from "../engine/shared/counter-layouts.js";
import { shapesAfter } from "../engine/shared/shapes.js";
import type { Params } from "../engine/shared/spec.js";
import { NO_GROUP } from "../engine/shared/wiring.js";
import type { Host } from "../engine/worker/hosts/hosted-plugin.js";
import { HostedRecipe } from "../engine/worker/hosts/hosted-recipe.js";
import { allocatePool, FramePool } from "../frames/pool.js";
import type { Slot } from "../frames/slot.js";
import { Arena } from "../kernels/arena.js";
import { paramSchemaOf } from "../plugin/loading.js";
import type { Recipe } from "../plugin/recipe.js";

// biome-ignore lint/suspicious/noExplicitAny: a recipe of any parameters, results and state
export type AnyRecipe = Recipe<any, any, any, any>;

/** What recipes before the one under test have measured on every frame, as in `{ star: { x: 3 } }`. */
export type EarlierResults = Record<string, Record<string, number>>;

/** What a test says of a frame. The rest is that of an unbinned frame of the harness's shape. */
export type TestFrame = Partial<Omit<FrameCopy, "pixels"> & Pick<Frame, "bayerPattern" | "saturationAdu">> & {
  pixels: ArrayLike<number>;
};

export interface RecipeOutcome {
  results: Record<string, number>;
  /** Undefined where the recipe left the frame out. */
  frame: FrameCopy | undefined;
}

const UNBINNED = { exposureSeconds: 0.001, offsetX: 0, offsetY: 0, binX: 1, binY: 1, orientation: UPRIGHT };

function createTestHost(): Host {
  return { arena: new Arena(), sleep: sleepMs, logger: () => loggerFrom(() => {}), enter() {}, requireEventLoop() {} };
}

/** Runs a recipe in this thread, through the same code as in a worker. */
export class RecipeHarness {
  /** @internal */
  readonly hosted: HostedRecipe;
  readonly #pool: FramePool;
  readonly #counters = createCounters(STAGE);
  readonly #earlierValues: number[] = [];
  #params: Params;
  #nextNumber = 0;

  /** `shape` is that of the largest frame, and of each one that says nothing else. */
  static async start(
    recipe: AnyRecipe,
    shape: FrameShape,
    params: Params = {},
    earlier: EarlierResults = {},
  ): Promise<RecipeHarness> {
    const harness = new RecipeHarness(recipe, shapeOf(shape), params, earlier);
    await harness.hosted.initialise();
    await harness.configure({});
    await harness.restart();
    return harness;
  }

  private constructor(
    private readonly recipe: Recipe,
    private readonly shape: FrameShape,
    params: Params,
    earlier: EarlierResults,
  ) {
    const columns = Object.entries(earlier).map(([name, results]) => {
      const firstColumn = this.#earlierValues.length;
      this.#earlierValues.push(...Object.values(results));
      return { recipe: name, names: Object.keys(results), units: [], markCount: 0, firstColumn };
    });
    const firstColumn = this.#earlierValues.length;
    this.#params = parseInput(paramSchemaOf(recipe), params);
    const host = createTestHost();
    const shapes = { largestFrame: shape, expectedFrame: shape };
    const { slotBytes, next } = shapesAfter(recipe, this.#params, true, shapes);
    this.hosted = new HostedRecipe(
      recipe,
      host,
      0,
      { name: "recipe", url: "", params: this.#params },
      { shapes, columns },
    );
    this.hosted.expect([{ ...shape, ...UNBINNED, isCertain: false }]);
    const groups = [
      { count: recipe.keepsFrame ? 2 : 1, bytes: byteLengthOf(shape), pixels: pixelCountOf(shape) },
      { count: 1, bytes: slotBytes, pixels: pixelCountOf(next.largestFrame) },
    ];
    this.#pool = new FramePool(
      host.arena,
      allocatePool(host.arena, groups, firstColumn + this.hosted.results.length + 1 + this.hosted.context.marks.length),
    );
    this.hosted.attach(this.#pool, { counters: this.#counters, group: slotBytes > 0 ? 1 : NO_GROUP, firstColumn });
  }

  /** Changes parameters, as a write to the recipe's nodes does. */
  async configure(changes: Params): Promise<void> {
    const params = parseInput(paramSchemaOf(this.recipe), { ...this.#params, ...changes });
    await this.hosted.apply({ params, enabled: true, delaySeconds: 0 });
    this.#params = params;
  }

  /** Runs an action that has `run`, and returns the text of its outcome. */
  async act(name: string, inputs: Params = {}): Promise<string | undefined> {
    const schema = paramSchemaOf({ params: this.recipe.actions?.[name].inputs });
    const { text, params = {} } = await this.hosted.act(name, parseInput(schema, inputs));
    await this.configure(params);
    return text;
  }

  /** Does to the recipe what a Stop and a Start do. */
  async restart(): Promise<void> {
    await this.hosted.deactivate();
    await this.hosted.activate();
  }

  /** Throws what the recipe throws, and if it has changed pixels that are not its own. */
  async process(frame: TestFrame): Promise<RecipeOutcome> {
    const input = this.load(frame);
    const bytes = this.hosted.context.arena.bytesAt(input.address, input.byteLength);
    const before = bytes.slice();
    let verdict: unknown = false;
    try {
      verdict = await this.hosted.process(input);
    } finally {
      if (verdict === false) this.hosted.discard();
    }
    const output = verdict === false ? undefined : this.hosted.passOn();
    const outcome = {
      results: { ...this.hosted.context.results },
      frame: output && {
        ...copyFrame(output, output.number, output.timeSeconds, output.pixels),
        orientation: output.orientation,
      },
    };
    output?.release();
    if (output) this.#counters[STAGE.frames]++;
    if (Buffer.compare(before, bytes) !== 0)
      throw new Error("the recipe changed its input without declaring changesPixels");
    return outcome;
  }

  /** @internal The caller has a reference to the slot. */
  load({ pixels, ...description }: TestFrame): Slot {
    const { width, height, pixelType, ...rest } = { ...this.shape, ...description };
    const slot = this.#pool.claim(0);
    const number = this.#nextNumber++;
    slot.reshape(width, height, pixelType);
    slot.pixels.set(pixels);
    slot.results.set(this.#earlierValues);
    return Object.assign(slot, { number, timeSeconds: 1_700_000_000 + number / 100, ...UNBINNED }, rest);
  }

  close(): Promise<void> {
    return this.hosted.dismantle();
  }
}
