import { now } from "../../base/clock.js";
import { showShape } from "../../base/shared-counters.js";
import type { FramePool } from "../../frames/pool.js";
import type { Slot } from "../../frames/slot.js";
import type { Kernels } from "../../kernels/kernels.js";
import { CAMERA } from "../shared/counter-layouts.js";
import { RateMeter } from "../shared/rate-meter.js";
import type { Readout } from "../shared/readout.js";
import type { FanOut } from "./fan-out.js";

/** The camera's slots come first in the pool. */
const CAMERA_GROUP = 0;

/** The frames of an acquisition, from empty slot to the pipelines' queues: numbered, timed, cut and counted. */
export class FrameSource {
  #readout: Readout;
  readonly #rate: RateMeter;
  /** For each slot, 1 while the adapter has it. */
  readonly #isClaimed: Uint8Array;

  constructor(
    private readonly kernels: Kernels,
    private readonly pool: FramePool,
    readonly fanOut: FanOut,
    private readonly counters: Float64Array,
    private readonly keepsNumbers: boolean,
    private readonly saturationAdu: number | undefined,
    readout: Readout,
  ) {
    this.#readout = readout;
    this.setUp(readout);
    this.#rate = new RateMeter(counters);
    this.#isClaimed = new Uint8Array(pool.slots.length);
    pool.touch(CAMERA_GROUP);
  }

  get framesSinceStart(): number {
    return this.counters[CAMERA.sinceStart];
  }

  setUp(readout: Readout): void {
    this.#readout = readout;
    showShape(this.counters, readout.shape);
    this.counters[CAMERA.exposureSeconds] = readout.actual.exposureSeconds;
    this.counters[CAMERA.periodSeconds] = 1 / readout.actual.frameRateHz;
  }

  showTriggered(isTriggered: boolean): void {
    this.counters[CAMERA.isTriggered] = Number(isTriggered);
  }

  restartCount(): void {
    this.counters[CAMERA.sinceStart] = 0;
    this.#rate.reset();
  }

  get startCount(): number {
    return this.counters[CAMERA.starts];
  }

  countStart(): void {
    this.counters[CAMERA.starts]++;
  }

  expectFirstExposure(startSeconds: number): void {
    this.counters[CAMERA.dueSeconds] = startSeconds + this.#readout.actual.exposureSeconds;
  }

  expectNoExposure(): void {
    this.counters[CAMERA.dueSeconds] = 0;
  }

  claim(): Slot {
    const slot = this.pool.claim(CAMERA_GROUP);
    this.#isClaimed[slot.index] = 1;
    this.#readout.prepare(slot);
    return slot;
  }

  release(slot: Slot): void {
    this.#unclaim(slot);
    slot.release();
  }

  releaseAll(): void {
    for (const slot of this.pool.slots) if (this.#isClaimed[slot.index]) this.release(slot);
  }

  /** Lost frames keep their numbers, so that they show as a gap. */
  countLost(count: number): void {
    this.counters[CAMERA.lost] += count;
    this.counters[CAMERA.nextNumber] += count;
    this.counters[CAMERA.dueSeconds] = now().unixSeconds + this.counters[CAMERA.periodSeconds];
  }

  /** Numbers a filled slot and passes it on. Returns false if the window leaves nothing of the frame. */
  deliver(filled: Slot): boolean {
    const { counters } = this;
    this.#unclaim(filled);
    counters[CAMERA.lastFrameSeconds] = now().unixSeconds;
    filled.arrivalSeconds = counters[CAMERA.lastFrameSeconds];
    if (Number.isNaN(filled.timeSeconds)) filled.timeSeconds = counters[CAMERA.lastFrameSeconds];
    filled.isTriggered = counters[CAMERA.isTriggered] === 1;
    counters[CAMERA.isStamped] = Number(filled.isStamped);
    if (this.saturationAdu !== undefined) filled.saturationAdu = this.saturationAdu;
    const slot = this.#readout.needsSoftware ? this.#cut(filled) : filled;
    if (!slot) return false;
    slot.cameraNumber = counters[CAMERA.nextNumber]++;
    if (!this.keepsNumbers) slot.number = slot.cameraNumber;
    counters[CAMERA.total]++;
    counters[CAMERA.sinceStart]++;
    counters[CAMERA.exposureSeconds] = slot.exposureSeconds;
    // A stream's exposures may be longer than the period that was set up.
    if (slot.exposureSeconds > counters[CAMERA.periodSeconds]) counters[CAMERA.periodSeconds] = slot.exposureSeconds;
    counters[CAMERA.dueSeconds] = counters[CAMERA.lastFrameSeconds] + counters[CAMERA.periodSeconds];
    showShape(counters, slot);
    this.fanOut.deliver(slot);
    this.#rate.addFrame();
    return true;
  }

  #unclaim(slot: Slot): void {
    if (this.#isClaimed[slot.index] !== 1) throw new Error("the adapter gave back a frame that it does not have");
    this.#isClaimed[slot.index] = 0;
  }

  #cut(filled: Slot): Slot | undefined {
    const slot = this.pool.claim(CAMERA_GROUP);
    const hasPixels = this.#readout.cut(this.kernels, filled, slot);
    filled.release();
    if (hasPixels) return slot;
    slot.release();
  }
}
