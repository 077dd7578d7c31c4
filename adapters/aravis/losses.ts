/** GVSP's short frame ids run from 1 to this, and then from 1 again. */
const LAST_SHORT_ID = 0xffff;

/** Counts each lost frame once, whether it came damaged or not at all. */
export class Losses {
  #lastWholeId: number | undefined;
  #damagedSince = 0;

  constructor(private readonly report: (count: number) => void) {}

  /** Its id is of no use: without the leader, the buffer still has that of an earlier frame. */
  addDamaged(): void {
    this.#damagedSince++;
    this.report(1);
  }

  addWhole(id: number): void {
    const unseen = this.#gapBefore(id) - this.#damagedSince;
    if (unseen > 0) this.report(unseen);
    this.#lastWholeId = id;
    this.#damagedSince = 0;
  }

  #gapBefore(id: number): number {
    const last = this.#lastWholeId;
    if (last === undefined) return 0;
    if (id > last) return id - last - 1;
    const acrossWrap = LAST_SHORT_ID - last + id - 1;
    // Any other step back means that the camera has begun to count anew.
    return last <= LAST_SHORT_ID && acrossWrap < LAST_SHORT_ID / 2 ? acrossWrap : 0;
  }
}
