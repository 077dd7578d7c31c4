import { matchIgnoringCase } from "./names.js";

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

/** The value under a key, in any letter case. */
export function childOf(parent: unknown, key: PropertyKey): unknown {
  if (Array.isArray(parent)) return parent[Number(key)];
  if (!isRecord(parent)) return undefined;
  return parent[matchIgnoringCase(String(key), Object.keys(parent)) ?? ""];
}
