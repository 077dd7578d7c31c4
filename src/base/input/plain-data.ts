/** The keys and indices that lead to a value. */
export type KeyPath = readonly PropertyKey[];

/** A number or a boolean that would print otherwise than it was typed, such as 0012. Where text is wanted, that counts. */
export class Spelled {
  constructor(
    readonly value: number | bigint | boolean,
    readonly text: string,
  ) {}

  toString(): string {
    return String(this.value);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
