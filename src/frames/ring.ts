// Three running counts, each on a cache line of its own, and then the entries.
const PUSHED = 0;
const TAKEN = 16;
const FINISHED = 32;
/** Beside the count that they wait on. `Atomics.notify` is left out while there are none. */
const SLEEPERS = 33;
const ENTRIES = 48;

/** The counts wrap. Starting just short of that has every run exercise it. */
const FIRST_COUNT = 2 ** 31 - 100;

/** Tickets are the counts without their top bit, which leaves the negative numbers free. */
export const NO_TICKET = -1;
const TICKET_MASK = 2 ** 31 - 1;

export interface RingData {
  buffer: SharedArrayBuffer;
  capacity: number;
  takers: number;
}

/**
 * A bounded queue of slot indices in shared memory, for one thread at a time to push and `takers` threads to take.
 * An entry keeps its place until it is finished, and entries are finished in order.
 */
export class Ring {
  readonly #cells: Int32Array;
  readonly #mask: number;

  static create(capacity: number, takers: number): RingData {
    const entries = 2 ** Math.ceil(Math.log2(capacity));
    const buffer = new SharedArrayBuffer(4 * (ENTRIES + entries));
    const cells = new Int32Array(buffer);
    cells[PUSHED] = cells[TAKEN] = cells[FINISHED] = FIRST_COUNT;
    return { buffer, capacity, takers };
  }

  constructor(private readonly data: RingData) {
    this.#cells = new Int32Array(data.buffer);
    this.#mask = this.#cells.length - ENTRIES - 1;
  }

  /** Waiting or in work. */
  get queued(): number {
    const finished = Atomics.load(this.#cells, FINISHED);
    return (Atomics.load(this.#cells, PUSHED) - finished) | 0;
  }

  /** Returns a check of whether all that is in the ring now has been finished. */
  mark(): () => boolean {
    const pushed = Atomics.load(this.#cells, PUSHED);
    return () => ((Atomics.load(this.#cells, FINISHED) - pushed) | 0) >= 0;
  }

  /** The slots that are waiting or in work. Some may have been finished by the time that it returns. */
  slotIndices(): number[] {
    const finished = Atomics.load(this.#cells, FINISHED);
    const length = (Atomics.load(this.#cells, PUSHED) - finished) | 0;
    return Array.from({ length }, (_, index) => this.slotIndexOf(finished + index));
  }

  get hasRoom(): boolean {
    return this.queued < this.data.capacity;
  }

  /** Only when there is room. */
  push(slotIndex: number): void {
    this.#cells[ENTRIES + (this.#cells[PUSHED] & this.#mask)] = slotIndex;
    Atomics.add(this.#cells, PUSHED, 1);
  }

  /** The ticket of the oldest entry that nobody has taken, or `NO_TICKET`. */
  take(): number {
    for (;;) {
      const ticket = Atomics.load(this.#cells, TAKEN);
      if (ticket === Atomics.load(this.#cells, PUSHED)) return NO_TICKET;
      if (Atomics.compareExchange(this.#cells, TAKEN, ticket, (ticket + 1) | 0) === ticket) return ticket & TICKET_MASK;
    }
  }

  slotIndexOf(ticket: number): number {
    return this.#cells[ENTRIES + (ticket & this.#mask)];
  }

  /** Whether all earlier tickets are finished. If not, it first waits up to `timeoutMs` for one of them. */
  awaitTurn(ticket: number, timeoutMs: number): boolean {
    const finished = Atomics.load(this.#cells, FINISHED);
    if ((finished & TICKET_MASK) !== ticket) this.#sleep(finished, timeoutMs);
    return (Atomics.load(this.#cells, FINISHED) & TICKET_MASK) === ticket;
  }

  /** Gives up the oldest entry. Only the holder of its ticket may call this. */
  finish(): void {
    Atomics.add(this.#cells, FINISHED, 1);
    if (Atomics.load(this.#cells, SLEEPERS) === 0) return;
    // A held-back producer sleeps until half the ring is free, and not once for each frame.
    if (this.data.takers > 1 || 2 * this.queued <= this.data.capacity) Atomics.notify(this.#cells, FINISHED);
  }

  waitForRoom(timeoutMs: number): void {
    const finished = Atomics.load(this.#cells, FINISHED);
    if (!this.hasRoom) this.#sleep(finished, timeoutMs);
  }

  #sleep(finished: number, timeoutMs: number): void {
    Atomics.add(this.#cells, SLEEPERS, 1);
    Atomics.wait(this.#cells, FINISHED, finished, timeoutMs);
    Atomics.sub(this.#cells, SLEEPERS, 1);
  }
}
