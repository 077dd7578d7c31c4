import type { Logger } from "envision-fgf";
import { now } from "../../src/base/clock.js";

/** A shorter delay is made up for by the frames that follow. */
const LAG_LIMIT_MS = 300;

/** Says once in an acquisition if the simulator has fallen behind its frame rate. */
export class RateWatch {
  rateHz = Number.NaN;
  /** Since the last frame that was on time. */
  #sinceMs = Number.NaN;
  #frames = 0;
  #hasSaid = false;

  constructor(private readonly log: Logger) {}

  restart(): void {
    this.#sinceMs = Number.NaN;
    this.#hasSaid = false;
  }

  countFrame(): void {
    const elapsedMs = now().ms - this.#sinceMs;
    const lagMs = elapsedMs - (1000 * ++this.#frames) / this.rateHz;
    if (!(lagMs > 0)) {
      this.#sinceMs = now().ms;
      this.#frames = 0;
    } else if (lagMs > LAG_LIMIT_MS && !this.#hasSaid) this.#say((1000 * this.#frames) / elapsedMs);
  }

  #say(reachedHz: number): void {
    this.#hasSaid = true;
    const [wanted, reached] = [this.rateHz, reachedHz].map((rateHz) => Number(rateHz.toPrecision(3)));
    this.log.notice(
      `the simulator cannot keep its rate of ${wanted} Hz, and makes ${reached} frames a second; ` +
        "lower the rate or the window, or look for a stage that holds it back",
    );
  }
}
