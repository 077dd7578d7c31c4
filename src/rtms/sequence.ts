import type { Packet } from "./codec.js";

/** How far back an image is still known, so that its stray packets are told from a sender's restart. */
export const HISTORY = 1024;
/** A longer jump ahead is a new stream, not a loss. */
export const MAX_GAP = 2 ** 24;

const UNKNOWN = 0;
const MISSED = 1;
const SEEN = 2;

/** Follows a stream's sample ids, and counts the images of which no packet came. */
export class SampleSequence {
  missed = 0;
  firstId = 0;
  newestId = 0;
  readonly #states = new Uint8Array(HISTORY);
  readonly #sampleIds = new Int32Array(HISTORY);
  readonly #timeHighs = new Int32Array(HISTORY);
  readonly #timeLows = new Int32Array(HISTORY);
  #hasBegun = false;
  #newestTaiSeconds = Number.NaN;

  /** The next image begins a new stream, whatever its id. */
  restart(): void {
    this.#hasBegun = false;
    this.#states.fill(UNKNOWN);
  }

  /** For a packet of no open image. False if its image has been seen before. */
  admit(packet: Packet): boolean {
    const { sampleId, taiSeconds } = packet;
    const index = sampleId & (HISTORY - 1);
    const state = this.#sampleIds[index] === sampleId ? this.#states[index] : UNKNOWN;
    if (state === SEEN && this.#timeHighs[index] === packet.timeHigh && this.#timeLows[index] === packet.timeLow) {
      return false;
    }
    const ahead = (sampleId - this.newestId) | 0;
    // A late image was taken before the newest; the first image of a restarted sender, after it.
    const isLate = this.#hasBegun && ahead < 0 && ahead > -HISTORY && taiSeconds <= this.#newestTaiSeconds;
    if (isLate) {
      if (state === MISSED) this.missed--;
    } else {
      if (this.#hasBegun && ahead > 0 && ahead <= MAX_GAP) this.#missBefore(sampleId, ahead - 1);
      if (!this.#hasBegun) this.firstId = sampleId;
      this.#hasBegun = true;
      this.newestId = sampleId;
      this.#newestTaiSeconds = taiSeconds;
    }
    this.#remember(sampleId, SEEN);
    this.#timeHighs[index] = packet.timeHigh;
    this.#timeLows[index] = packet.timeLow;
    return true;
  }

  #missBefore(sampleId: number, count: number): void {
    this.missed += count;
    for (let back = Math.min(count, HISTORY - 1); back > 0; back--) this.#remember((sampleId - back) | 0, MISSED);
  }

  #remember(sampleId: number, state: number): void {
    this.#sampleIds[sampleId & (HISTORY - 1)] = sampleId;
    this.#states[sampleId & (HISTORY - 1)] = state;
  }
}
