import { createHash } from "node:crypto";
import { Random } from "../../src/base/random.js";

/** The only source of chance in a case. */
export class Dice extends Random {
  static forCase(target: string, seed: number, caseNumber: number): Dice {
    return new Dice(createHash("sha256").update(`${target} ${seed} ${caseNumber}`).digest().readInt32BE());
  }

  /** A random integer, with both ends of the range included. */
  integer(low: number, high: number): number {
    return Math.floor(this.uniform(low, high + 1));
  }

  /** From 1 to `max`, with each order of magnitude as likely as the next. */
  size(max: number): number {
    return Math.floor((max + 1) ** this.uniform());
  }

  chance(probability: number): boolean {
    return this.uniform() < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.integer(0, items.length - 1)];
  }

  list<Item>(minLength: number, maxLength: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: this.integer(minLength, maxLength) }, (_, index) => make(index));
  }

  bytes(length: number): Buffer {
    const bytes = Buffer.alloc(length);
    for (let index = 0; index < length; index++) bytes[index] = this.bits();
    return bytes;
  }
}
