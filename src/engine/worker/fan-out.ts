import { Doorbell } from "../../frames/doorbell.js";
import { NewestFrame } from "../../frames/newest.js";
import type { FramePool } from "../../frames/pool.js";
import { Ring } from "../../frames/ring.js";
import type { Slot } from "../../frames/slot.js";
import { STAGE } from "../shared/counter-layouts.js";
import type { QueueData } from "../shared/wiring.js";

/** The ring wakes a producer only when it is half empty. This bounds how long a single free place goes unused. */
const ROOM_POLL_MS = 5;

/** Hands each frame to several queues without copying it, and applies their overload policies. */
export class FanOut {
  readonly #outlets: (Omit<QueueData, "ring" | "doorbell" | "newest"> & {
    ring: Ring;
    doorbell: Doorbell;
    newest?: NewestFrame;
  })[];

  constructor(queues: readonly QueueData[], pool: FramePool) {
    this.#outlets = queues.map((queue) => ({
      ...queue,
      ring: new Ring(queue.ring),
      doorbell: new Doorbell(queue.doorbell),
      newest: queue.newest && new NewestFrame(queue.newest, pool),
    }));
  }

  /** Whether every queue that may not skip has room. If one has none, this waits a moment and returns false. */
  awaitRoom(): boolean {
    for (let index = 0; index < this.#outlets.length; index++) {
      const { ring, maySkip, counters } = this.#outlets[index];
      if (maySkip || ring.hasRoom || counters[STAGE.isClosed] || counters[STAGE.isDead]) continue;
      ring.waitForRoom(ROOM_POLL_MS);
      return false;
    }
    return true;
  }

  /** Call it only after `awaitRoom` has returned true. It gives up the caller's reference to the slot. */
  deliver(slot: Slot): void {
    for (let index = 0; index < this.#outlets.length; index++) {
      const { ring, doorbell, counters, newest } = this.#outlets[index];
      newest?.keep(slot);
      if (counters[STAGE.isClosed]) counters[STAGE.bypassed]++;
      else if (ring.hasRoom) {
        slot.retain();
        ring.push(slot.index);
        doorbell.ring();
      } else counters[newest ? STAGE.bypassed : STAGE.skipped]++;
    }
    slot.release();
  }
}
