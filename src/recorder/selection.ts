import type { Frame } from "../base/frame.js";

/** Timestamps jitter. A frame that is this share of a period early still counts as due. */
const EARLY_SHARE = 0.01;

/** `rec_mode`: picks frames on a grid of numbers or of times from the first, so that a gap does not shift the rest. */
export class Selection {
  readonly #isByTime: boolean;
  /** The distance between two recorded frames, in frames or in seconds. */
  readonly #step: number;
  #origin = Number.NaN;
  #lastTick = -1;

  constructor(mode: string) {
    const [kind, step = "0"] = mode.toUpperCase().split(":");
    this.#isByTime = kind === "P";
    this.#step = Number(step);
  }

  secondsPerFrame(rateHz: number): number {
    return Math.max(1 / rateHz, this.#isByTime ? this.#step : this.#step / rateHz);
  }

  takes(frame: Frame): boolean {
    if (this.#step === 0) return true;
    const position = this.#isByTime ? frame.timeSeconds : frame.number;
    if (Number.isNaN(this.#origin)) this.#origin = position;
    const tick = Math.floor((position - this.#origin) / this.#step + (this.#isByTime ? EARLY_SHARE : 0));
    if (tick === this.#lastTick) return false;
    this.#lastTick = tick;
    return true;
  }
}
