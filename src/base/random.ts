/** A small seeded generator (a Weyl sequence through MurmurHash3's finaliser). The same seed gives the same run. */
export class Random {
  #state: number;
  readonly #pair = { x: Number.NaN, y: Number.NaN };

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d);
  }

  /** Any 32-bit integer. */
  bits(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return mixed ^ (mixed >>> 16);
  }

  /** Strictly between `low` and `high`. */
  uniform(low = 0, high = 1): number {
    return low + ((high - low) * ((this.bits() >>> 0) + 0.5)) / 2 ** 32;
  }

  /** Mean 0, standard deviation 1. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** Two such deviates, without allocating. The next call overwrites them. */
  normalPair(): Readonly<{ x: number; y: number }> {
    const radius = Math.sqrt(-2 * Math.log(this.uniform()));
    const angle = 2 * Math.PI * this.uniform();
    this.#pair.x = radius * Math.cos(angle);
    this.#pair.y = radius * Math.sin(angle);
    return this.#pair;
  }
}
