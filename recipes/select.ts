import { defineRecipe, z } from "envision-fgf";
import { columnOf } from "./support/earlier-results.js";

const MAX_HISTORY_FRAMES = 10_000;
const ROUNDING = 1e-12;

/** The latest frames' values, of which the lowest are the best. */
class Ranking {
  /** The value of the frame to judge. */
  value = Number.NaN;
  /** The worst of the best share. */
  threshold = Number.NaN;
  share = Number.NaN;
  readonly #inTurn: Float64Array;
  readonly #sorted: Float64Array;
  #count = 0;
  #next = 0;
  /** A frame at the threshold is only partly among the best. Those parts add up here, until they make a whole one. */
  #credit = 0.5;

  constructor(frames: number) {
    this.#inTurn = new Float64Array(frames);
    this.#sorted = new Float64Array(frames);
  }

  /** Adds `value`, and says whether it is among the best. */
  admits(): boolean {
    const { value } = this;
    const sorted = this.#sorted;
    // The new value takes the oldest one's place, and moves from there to its own.
    let place = this.#count;
    if (place < sorted.length) this.#count++;
    else for (place = 0; sorted[place] !== this.#inTurn[this.#next]; ) place++;
    for (; place + 1 < this.#count && sorted[place + 1] < value; place++) sorted[place] = sorted[place + 1];
    for (; place > 0 && sorted[place - 1] >= value; place--) sorted[place] = sorted[place - 1];
    sorted[place] = value;
    this.#inTurn[this.#next] = value;
    this.#next = (this.#next + 1) % sorted.length;

    let equals = 1;
    while (place + equals < this.#count && sorted[place + equals] === value) equals++;
    const kept = this.share * this.#count;
    // 0.07 of 100 is a little more than 7.
    this.threshold = sorted[Math.ceil(kept * (1 - ROUNDING)) - 1];
    if (kept <= place) return false;
    this.#credit += Math.min(1, (kept - place) / equals);
    if (this.#credit < 1) return false;
    this.#credit--;
    return true;
  }
}

export default defineRecipe({
  synchronous: true,
  stateful: true,
  selects: true,
  params: {
    by: z.string().describe('A result of a recipe before it, such as "star.fwhm"'),
    best: z.enum(["lowest", "highest"]).default("lowest").describe("Which values of it are the best"),
    share: z.number().positive().max(1).default(0.1).describe("Of the frames, to pass on"),
    history: z.int32().min(2).max(MAX_HISTORY_FRAMES).default(200).describe("Latest frames that each is compared with"),
  },
  results: { threshold: "The worst value that is among the best share at present" },

  initialise: ({ params }) => ({ column: 0, ranking: new Ranking(params.history) }),

  configure({ params, earlierResults, state }) {
    state.column = columnOf(earlierResults, params.by, "by");
    state.ranking = new Ranking(params.history);
  },

  activate({ params, state }) {
    state.ranking = new Ranking(params.history);
  },

  process(_frame, { params, results, earlierValues, state: { column, ranking } }) {
    const sign = params.best === "lowest" ? 1 : -1;
    ranking.value = sign * earlierValues()[column];
    ranking.share = params.share;
    const isAdmitted = !Number.isNaN(ranking.value) && ranking.admits();
    results.threshold = sign * ranking.threshold;
    return isAdmitted;
  },
});
