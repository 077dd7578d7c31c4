import { monotonicMs } from "../base/clock.js";

/** A hiccup shorter than this is made up for, which keeps the mean rate. A source held back for longer slows down. */
const MAX_LAG_MS = 250;

/** The ends of exposures, as absolute deadlines: sleeping for a period would add each oversleep to it. */
export class Pacer {
  #periodMs = Number.NaN;
  #deadlineMs = Number.NaN;

  /** `wait` may return early. */
  constructor(private readonly wait: (timeoutMs: number) => void) {}

  start(exposureSeconds: number, frameRateHz: number): void {
    this.#periodMs = 1000 / frameRateHz;
    this.#deadlineMs = monotonicMs() + exposureSeconds * 1000;
  }

  readonly awaitExposure = (): boolean => {
    let nowMs = monotonicMs();
    if (nowMs < this.#deadlineMs) {
      this.wait(this.#deadlineMs - nowMs);
      nowMs = monotonicMs();
      if (nowMs < this.#deadlineMs) return false;
    }
    this.#deadlineMs = Math.max(this.#deadlineMs + this.#periodMs, nowMs - MAX_LAG_MS);
    return true;
  };
}
