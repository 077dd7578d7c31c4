import { suggestion } from "../../base/input/names.js";
import type { ResultColumns } from "./wiring.js";

/** An object with a property for each result, whose number is kept elsewhere. */
export function resultsView(
  names: readonly string[],
  accessorsOf: (index: number) => { get(): number; set?(value: number): void },
): Record<string, number> {
  // Only a name that is no result gets as far as the prototype, so the declared ones do not pay for the proxy.
  const view = Object.create(
    new Proxy(
      {},
      {
        set(_target, name): never {
          const fix = suggestion(String(name), names) || "; declare it under results";
          throw new Error(`the recipe has no result "${String(name)}"${fix}`);
        },
      },
    ),
  );
  for (const [index, name] of names.entries())
    Object.defineProperty(view, name, { enumerable: true, ...accessorsOf(index) });
  return view;
}

/** What the recipes before a stage have measured, by name and in order. `slotResults` gives those of its frame. */
export function earlierResultsOf(
  columns: readonly ResultColumns[],
  slotResults: () => Float64Array | undefined,
): { byName: Record<string, Record<string, number>>; inOrder(): Float64Array } {
  const places = columns.flatMap(({ names, firstColumn }) => names.map((_, index) => firstColumn + index));
  const values = new Float64Array(places.length);
  const views = columns.map(({ recipe, names, firstColumn }) => [
    recipe,
    resultsView(names, (index) => ({ get: () => slotResults()?.[firstColumn + index] ?? Number.NaN })),
  ]);
  return {
    byName: Object.fromEntries(views),
    inOrder(): Float64Array {
      const results = slotResults();
      if (!results) return values.fill(Number.NaN);
      for (let column = 0; column < values.length; column++) values[column] = results[places[column]];
      return values;
    },
  };
}

/** The places that each recipe has marked in a frame, as x and y in turn. */
export function marksOf(
  columns: readonly ResultColumns[],
  results: Float64Array | undefined,
): Record<string, number[]> {
  const entries = columns.flatMap(({ recipe, names, markCount, firstColumn }) => {
    const first = firstColumn + names.length + 1;
    return markCount > 0 && results ? [[recipe, [...results.subarray(first, first + 2 * markCount)]]] : [];
  });
  return Object.fromEntries(entries);
}

const MAX_READ_ATTEMPTS = 100;

/** A recipe's results for its latest frame, in shared memory. A reader gets those of one frame, never of two. */
export class LatestResults {
  /** Odd while the values are being written. */
  readonly #version: Int32Array;
  readonly #values: Float64Array;

  static create(count: number): SharedArrayBuffer {
    const buffer = new SharedArrayBuffer(8 * (1 + count));
    new LatestResults(buffer).clear();
    return buffer;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.#version = new Int32Array(buffer, 0, 1);
    this.#values = new Float64Array(buffer, 8);
  }

  write(values: Float64Array): void {
    Atomics.add(this.#version, 0, 1);
    for (let index = 0; index < values.length; index++) this.#values[index] = values[index];
    Atomics.add(this.#version, 0, 1);
  }

  /** Whether a frame has been measured since `clear`. */
  get isWritten(): boolean {
    return Atomics.load(this.#version, 0) !== 0;
  }

  clear(): void {
    Atomics.store(this.#version, 0, 0);
    this.#values.fill(Number.NaN);
  }

  read(): number[] {
    for (let attempt = 1; ; attempt++) {
      const version = Atomics.load(this.#version, 0);
      const values = [...this.#values];
      const isWhole = version % 2 === 0 && Atomics.load(this.#version, 0) === version;
      if (isWhole || attempt === MAX_READ_ATTEMPTS) return values;
    }
  }
}
