/** A sample of values whose quantiles are wanted. It allocates nothing, and so hands its results on in a field. */
export class Sample {
  readonly values: Float64Array;
  count = 0;
  /** What `select` found. NaN for an empty sample. */
  selected = Number.NaN;

  constructor(capacity: number) {
    this.values = new Float64Array(capacity);
  }

  /** Finds the value that sorting would put at `rank`. It reorders the values. */
  select(rank: number): void {
    const { values } = this;
    let start = 0;
    let end = this.count;
    this.selected = Number.NaN;
    while (start < end) {
      this.selected = values[rank];
      const firstEqual = this.#moveToFront(start, end, false);
      if (rank < firstEqual) {
        end = firstEqual;
        continue;
      }
      start = this.#moveToFront(firstEqual, end, true);
      if (rank < start) return;
    }
  }

  selectMedian(): void {
    this.select((this.count - 1) >> 1);
  }

  /** Puts the values below the selected one first, or those equal to it, and returns where they end. */
  #moveToFront(start: number, end: number, takesEqual: boolean): number {
    const { values, selected } = this;
    let front = start;
    // Noise defeats branch prediction, so every value is swapped and only the count depends on it.
    for (let index = start; index < end; index++) {
      const value = values[index];
      values[index] = values[front];
      values[front] = value;
      front += takesEqual ? +(value === selected) : +(value < selected);
    }
    return front;
  }
}
