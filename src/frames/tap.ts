import type { FramePool } from "./pool.js";
import type { Slot } from "./slot.js";

// The integer cells, and after them the doubles.
const SLOT = 0;
const WITHHOLDS = 1;
const IS_CLOSED = 2;
const FIRST_NUMBER = 2;
const SINCE_SECONDS = 3;
const PROGRESS = 4;
const BYTES = 40;

/** What the cell `SLOT` holds while it holds no slot's index. */
const NOT_WANTED = -1;
const WANTED = -2;

/**
 * Lends frames from a stage's workers to an action's thread, one at a time. A frame that comes while the action is
 * busy passes it by, so that a slow action never holds a pipeline back.
 */
export class FrameTap {
  readonly #cells: Int32Array;
  readonly #doubles: Float64Array;

  static create(): FrameTap {
    const tap = new FrameTap(new SharedArrayBuffer(BYTES));
    tap.#cells[SLOT] = NOT_WANTED;
    return tap;
  }

  constructor(readonly buffer: SharedArrayBuffer) {
    this.#cells = new Int32Array(buffer);
    this.#doubles = new Float64Array(buffer);
  }

  /** Whether the frames are only for the action, so that the stage consumes them without working on them. */
  get withholds(): boolean {
    return this.#cells[WITHHOLDS] === 1;
  }
  set withholds(value: boolean) {
    this.#cells[WITHHOLDS] = Number(value);
  }

  /** From 0 to 1. */
  get progress(): number {
    return this.#doubles[PROGRESS];
  }
  set progress(value: number) {
    this.#doubles[PROGRESS] = value;
  }

  get isClosed(): boolean {
    return Atomics.load(this.#cells, IS_CLOSED) === 1;
  }

  /** Wants the frames from this camera number on, whose exposures begin at this time or later. */
  open(firstNumber: number, sinceSeconds: number): void {
    this.#doubles[FIRST_NUMBER] = firstNumber;
    this.#doubles[SINCE_SECONDS] = sinceSeconds;
    this.progress = 0;
    Atomics.store(this.#cells, IS_CLOSED, 0);
    Atomics.store(this.#cells, SLOT, WANTED);
  }

  /** Tells the action that no more frames will come. */
  close(): void {
    Atomics.store(this.#cells, IS_CLOSED, 1);
    Atomics.notify(this.#cells, SLOT);
  }

  /** A stage's workers call this with each frame that comes to the stage. */
  offer(slot: Slot): void {
    if (this.#cells[SLOT] !== WANTED || !slot.beganAfter(this.#doubles[SINCE_SECONDS], this.#doubles[FIRST_NUMBER]))
      return;
    slot.retain();
    if (Atomics.compareExchange(this.#cells, SLOT, WANTED, slot.index) === WANTED) Atomics.notify(this.#cells, SLOT);
    else slot.release();
  }

  /** The frame that is on loan, after a wait if there is none yet. */
  borrow(pool: FramePool, timeoutMs: number): Slot | undefined {
    if (!this.isClosed) Atomics.wait(this.#cells, SLOT, WANTED, timeoutMs);
    return pool.slots[Atomics.load(this.#cells, SLOT)];
  }

  /** Ends the loan of a frame, if there is one. */
  giveBack(pool: FramePool, wantsMore: boolean): void {
    // The slot is released before another can be lent, since the pool has only one to spare for this.
    pool.slots[Atomics.exchange(this.#cells, SLOT, NOT_WANTED)]?.release();
    if (wantsMore) Atomics.store(this.#cells, SLOT, WANTED);
  }
}
