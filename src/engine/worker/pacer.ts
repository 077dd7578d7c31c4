import { now } from "../../base/clock.js";

/** A delay shorter than this is made up for, which keeps the mean rate. A source held back for longer slows down. */
const MAX_LAG_MS = 250;
const STEPS_PER_MS = 200;
/**
 * Waits of up to 2 ms, made once: V8 would allocate for each fraction on its way into `Atomics.wait`. The `undefined`
 * keeps it from storing them unboxed.
 */
const SHORT_WAITS_MS = [undefined, ...Array.from({ length: 2 * STEPS_PER_MS }, (_, step) => (step + 1) / STEPS_PER_MS)];

/** The ends of exposures, as absolute deadlines: sleeping for a period would add each oversleep to it. */
export class Pacer {
  #periodMs = Number.NaN;
  #deadlineMs = Number.NaN;

  /** `wait` may return early. */
  constructor(private readonly waiter: { wait(timeoutMs: number): void }) {}

  start(exposureSeconds: number, frameRateHz: number): void {
    this.#periodMs = 1000 / frameRateHz;
    this.#deadlineMs = now().ms + exposureSeconds * 1000;
  }

  readonly awaitExposure = (): boolean => {
    let nowMs = now().ms;
    if (nowMs < this.#deadlineMs) {
      const steps = Math.ceil(Math.min(this.#deadlineMs - nowMs, MAX_LAG_MS) * STEPS_PER_MS) | 0;
      // A wait of more than 2 ms is in whole milliseconds and ends early. The next call waits for the rest.
      this.waiter.wait(
        steps < SHORT_WAITS_MS.length ? (SHORT_WAITS_MS[steps] as number) : ((steps / STEPS_PER_MS) | 0) - 1,
      );
      nowMs = now().ms;
      if (nowMs < this.#deadlineMs) return false;
    }
    this.#deadlineMs = Math.max(this.#deadlineMs + this.#periodMs, nowMs - MAX_LAG_MS);
    return true;
  };
}
