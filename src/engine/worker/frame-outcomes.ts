import type { FramePool } from "../../frames/pool.js";
import { Ring } from "../../frames/ring.js";
import type { FrameOutcome } from "../../plugin/adapter.js";
import { CAMERA, STAGE } from "../shared/counter-layouts.js";
import type { FollowedQueue } from "../shared/wiring.js";

/** Tells an adapter what has become of its frames. It only looks at the queues, so the stages pay nothing for it. */
export class FrameOutcomes {
  readonly #queues: { ring: Ring; counters: Float64Array; isPublisher: boolean }[];

  /** Each of the `followed` queues is listed before those that it feeds. */
  constructor(
    followed: readonly FollowedQueue[],
    private readonly pool: FramePool,
    private readonly camera: Float64Array,
  ) {
    this.#queues = followed
      .filter(({ role }) => role !== "viewer")
      .map(({ queue, role }) => ({
        ring: new Ring(queue.ring),
        counters: queue.counters,
        isPublisher: role !== "recipe",
      }));
  }

  /** Follows the frame that is delivered next. */
  follow(): () => FrameOutcome {
    const number = this.camera[CAMERA.nextNumber];
    const dropsBefore = this.#drops;
    return () => (this.#oldestInWork <= number ? "pending" : this.#drops === dropsBefore ? "done" : "dropped");
  }

  /** A frame enters the next queue before it leaves one, so looking at them in order misses none. */
  get #oldestInWork(): number {
    let oldest = this.camera[CAMERA.nextNumber];
    for (const { ring, counters } of this.#queues) {
      for (const index of ring.slotIndices()) oldest = Math.min(oldest, this.pool.slots[index].cameraNumber);
      if (counters[STAGE.held] > 0) oldest = Math.min(oldest, counters[STAGE.oldestHeld]);
    }
    return oldest;
  }

  get #drops(): number {
    return this.#queues.reduce(
      (sum, { counters, isPublisher }) => sum + counters[STAGE.skipped] + (isPublisher ? counters[STAGE.failed] : 0),
      0,
    );
  }
}
