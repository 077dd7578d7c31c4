import { createCounters } from "../../base/shared-counters.js";
import { CAMERA, STAGE } from "../shared/counter-layouts.js";

/** The frame counters of the camera and of every stage. They belong to the process, and so outlive a Reset. */
export class Counters {
  camera: Float64Array = createCounters(CAMERA);
  readonly #stages = new Map<string, Float64Array>();

  constructor(firstFrameNumber = 0) {
    this.camera[CAMERA.nextNumber] = this.camera[CAMERA.total] = firstFrameNumber;
  }

  /** The frames that all stages together have skipped. */
  get skipped(): number {
    let sum = 0;
    for (const stage of this.#stages.values()) sum += stage[STAGE.skipped];
    return sum;
  }

  stage(path: string): Float64Array {
    const stage = this.#stages.get(path) ?? createCounters(STAGE);
    this.#stages.set(path, stage);
    return stage;
  }

  /** Copies the counts to new memory, where a worker that could not be ended can no longer change them. */
  detachFromWorkers(): void {
    this.camera = createCounters(CAMERA, this.camera);
    for (const [path, stage] of this.#stages) this.#stages.set(path, createCounters(STAGE, stage));
  }
}
