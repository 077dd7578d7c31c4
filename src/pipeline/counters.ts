import { createCounters, SHAPE } from "../base/shared-counters.js";

/** Where a stage's counters are. Every frame that came to it is in exactly one of the first six, or in its queue. */
export const STAGE = {
  frames: 0,
  skipped: 1,
  failed: 2,
  consumed: 3,
  /** Consumed too, but counted by the stage before it, because its queue was closed. */
  bypassed: 4,
  /** Queued too, but already in the hands of a publisher that records or is watched. */
  held: 5,
  timeUs: 6,
  isClosed: 7,
  latencyUs: 8,
  /** A worker of its is gone, so its queue will never have room again, and skips from then on. */
  isDead: 9,
} as const;

/** One publisher's part in a recording. */
export const PROGRESS = { frames: 0, bytes: 1, missing: 2, firstSeconds: 3, lastSeconds: 4 } as const;

export const CAMERA = {
  ...SHAPE,
  nextNumber: 3,
  total: 4,
  sinceStart: 5,
  lost: 6,
  rateHz: 7,
  lastFrameSeconds: 8,
} as const;

/** The counts of the process, which outlive the engines that Reset makes. */
export class Books {
  camera: Float64Array = createCounters(CAMERA);
  readonly #stages = new Map<string, Float64Array>();

  constructor(firstFrameNumber = 0) {
    this.camera[CAMERA.nextNumber] = this.camera[CAMERA.total] = firstFrameNumber;
  }

  /** Over all stages. */
  get skipped(): number {
    let sum = 0;
    for (const counters of this.#stages.values()) sum += counters[STAGE.skipped];
    return sum;
  }

  stage(path: string): Float64Array {
    const counters = this.#stages.get(path) ?? createCounters(STAGE);
    this.#stages.set(path, counters);
    return counters;
  }

  /** Moves the counts to new memory, out of reach of a worker that could not be stopped. */
  turnPage(): void {
    this.camera = createCounters(CAMERA, this.camera);
    for (const [path, counters] of this.#stages) this.#stages.set(path, createCounters(STAGE, counters));
  }
}
