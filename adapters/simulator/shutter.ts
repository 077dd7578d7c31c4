import { now } from "../../src/base/clock.js";
import type { Settings } from "./params.js";
import type { Exposed } from "./source.js";

/** Of more changes in one exposure, the oldest count as made before it. */
const MAX_CHANGES = 1000;

/** Adds up `light` over each exposure, so that a shutter that closes half-way lets half of it through. */
export class Shutter implements Exposed {
  endSeconds = Number.NaN;
  transmission = Number.NaN;
  exposureSeconds = Number.NaN;
  /** Since the last exposure ended. */
  readonly #changes: { atSeconds: number; former: number }[] = [];

  constructor(private readonly settings: Readonly<Settings>) {}

  noteChange(former: number): void {
    if (this.#changes.push({ atSeconds: now().unixSeconds, former }) > MAX_CHANGES) this.#changes.shift();
  }

  endExposure(): void {
    this.endSeconds = now().unixSeconds;
    this.transmission = this.settings.light;
    if (this.#changes.length > 0) this.#addUp();
  }

  #addUp(): void {
    const startSeconds = this.endSeconds - this.exposureSeconds;
    let sum = 0;
    let passed = 0;
    for (const { atSeconds, former } of this.#changes.splice(0)) {
      const share = Math.min(1, Math.max(passed, (atSeconds - startSeconds) / this.exposureSeconds));
      sum += (share - passed) * former;
      passed = share;
    }
    this.transmission = sum + (1 - passed) * this.settings.light;
  }
}
