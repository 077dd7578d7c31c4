import { now } from "../../base/clock.js";
import { CAMERA } from "./counter-layouts.js";

const WINDOW_SECONDS = 1;
/** The first frame is often late, which would make the first few intervals a poor measure. */
const FIRST_READING_SECONDS = 0.2;

/** Measures the frame rate over the last second or so, into the camera's counters. */
export class RateMeter {
  #windowStartSeconds = Number.NaN;
  #framesInWindow = 0;
  #isFirstWindow = true;

  constructor(private readonly counters: Float64Array) {}

  reset(): void {
    this.#windowStartSeconds = Number.NaN;
    this.#isFirstWindow = true;
    this.counters[CAMERA.rateHz] = 0;
  }

  /** Counts the frame whose time of arrival is in the counters' `lastFrameSeconds`. */
  addFrame(): void {
    const nowSeconds = this.counters[CAMERA.lastFrameSeconds];
    const spanSeconds = nowSeconds - this.#windowStartSeconds;
    this.#framesInWindow++;
    const isFull = spanSeconds >= WINDOW_SECONDS;
    // Computed and stored for every frame: V8 compiles a function anew when a rare branch of it first runs.
    const formerHz = this.counters[CAMERA.rateHz];
    const rateHz = this.#framesInWindow / spanSeconds;
    const hasReading = isFull || (this.#isFirstWindow && spanSeconds >= FIRST_READING_SECONDS);
    this.counters[CAMERA.rateHz] = hasReading ? rateHz : formerHz;
    this.#isFirstWindow &&= !isFull;
    if (isFull || !(spanSeconds >= 0)) {
      this.#windowStartSeconds = nowSeconds;
      this.#framesInWindow = 0;
    }
  }
}

/** The rate as any thread may read it. It falls towards 0 when frames stop coming. */
export function measuredRateHz(counters: Float64Array): number {
  const rateHz = counters[CAMERA.rateHz];
  const silenceSeconds = now().unixSeconds - counters[CAMERA.lastFrameSeconds];
  return silenceSeconds > WINDOW_SECONDS + 2 / rateHz ? Math.min(rateHz, 1 / silenceSeconds) : rateHz;
}
