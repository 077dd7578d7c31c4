import type { Update } from "../../site/protocol.js";
import { Pulse } from "../freshness.js";
import type { Series } from "./chart.js";

const SPAN_SECONDS = 120;

/** Some values over time. It takes a sample only when a new frame has been counted, so an old value draws no line. */
export class History {
  readonly #pulse = new Pulse();
  #samples: { timeSeconds: number; values: Series }[] = [];
  #nowSeconds = 0;

  constructor(
    private readonly counterPath: string,
    readonly paths: readonly string[],
  ) {}

  get agesSeconds(): number[] {
    return this.#samples.map(({ timeSeconds }) => timeSeconds - this.#nowSeconds);
  }

  seriesOf(path: string): Series {
    const column = this.paths.indexOf(path);
    return this.#samples.map(({ values }) => values[column] ?? null);
  }

  /** Null once the next frame is overdue. */
  latestOf(path: string): number | null {
    return this.#pulse.isLive(this.#nowSeconds) ? (this.seriesOf(path).at(-1) ?? null) : null;
  }

  update(update: Update): void {
    const { timeSeconds, values } = update;
    this.#nowSeconds = timeSeconds;
    // The second test drops what a server's clock that was set back would put in the future.
    this.#samples = this.#samples.filter(
      (old) => old.timeSeconds > timeSeconds - SPAN_SECONDS && old.timeSeconds < timeSeconds,
    );
    this.#pulse.update(values[this.counterPath], update);
    if (!this.#pulse.hasBeaten) return;
    const last = this.#samples.at(-1);
    if (last && this.#pulse.followsGap)
      this.#samples.push({ timeSeconds: (last.timeSeconds + timeSeconds) / 2, values: [] });
    this.#samples.push({ timeSeconds, values: this.paths.map((path) => values[path] as number | null) });
  }

  interrupt(): void {
    this.#pulse.interrupt();
  }
}
