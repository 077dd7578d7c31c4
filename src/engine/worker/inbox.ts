import type { FramePool } from "../../frames/pool.js";
import { NO_TICKET, Ring } from "../../frames/ring.js";
import type { Slot } from "../../frames/slot.js";
import type { QueueData } from "../shared/wiring.js";
import type { WorkerLink } from "./worker-link.js";
import { BLOCK_MS } from "./worker-thread.js";

/** A worker blocks while frames flow, which wakes quickly. After a second without any it idles, which costs less. */
const BLOCKING_WAITS = 1000 / BLOCK_MS;

/** A worker's end of its queue. It has at most one frame in hand. */
export class Inbox {
  slot: Slot | undefined;
  readonly #ring: Ring;
  #ticket = NO_TICKET;
  #emptyWaits = BLOCKING_WAITS;

  constructor(
    private readonly link: Pick<WorkerLink, "wait" | "idle" | "isEventDriven">,
    private readonly pool: FramePool,
    queue: QueueData,
  ) {
    this.#ring = new Ring(queue.ring);
  }

  /** Whether a frame is waiting or in hand. */
  get hasFrames(): boolean {
    return this.#ring.queued > 0;
  }

  /** Takes the next frame in hand, if there is one. */
  take(): Slot | undefined {
    this.#ticket = this.#ring.take();
    if (this.#ticket === NO_TICKET) return undefined;
    this.slot = this.pool.slots[this.#ring.slotIndexOf(this.#ticket)];
    this.#emptyWaits = 0;
    return this.slot;
  }

  wait(): undefined | Promise<void> {
    if (this.#emptyWaits === BLOCKING_WAITS || this.link.isEventDriven) return this.link.idle();
    this.#emptyWaits++;
    this.link.wait(BLOCK_MS);
  }

  /** Whether the frames before the one in hand are finished, in whichever worker. It may wait a little for that. */
  awaitTurn(): boolean {
    return this.#ring.awaitTurn(this.#ticket, BLOCK_MS);
  }

  /** Gives up the frame in hand and its place in the queue. */
  finish(): void {
    this.slot?.release();
    this.slot = undefined;
    this.#ring.finish();
  }
}
