import fc from "fast-check";
import { expect, test } from "vitest";
import { PIXEL_TYPE_NAMES, PIXEL_TYPES } from "../../src/base/pixels.js";
import { Random } from "../../src/base/random.js";
import { Arena } from "../../src/kernels/arena.js";
import { NO_IMAGE } from "../../src/kernels/kernels.js";

const arena = new Arena();
const { kernels } = arena;
const [SOURCE, TARGET, EXTRA, OTHER] = [1, 2, 3, 4].map(() => arena.allocate(2 ** 21));
const GUARD = 0x5a;

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 400 });
const upTo = (max, min = 1) => fc.integer({ min, max });
const sum = (values) => values.reduce((total, value) => total + value, 0);
const valid = (values) => values.filter((value) => !Number.isNaN(value));
const grid = (width, height, at) =>
  Array.from({ length: width * height }, (_, i) => at(i % width, Math.floor(i / width)));

function limitsOf(type) {
  if (type.startsWith("float")) return [-Infinity, Infinity];
  const span = 2 ** (8 * PIXEL_TYPES[type].bytes);
  return type.startsWith("u") ? [0, span - 1] : [-span / 2, span / 2 - 1];
}

/** Any value of the type, often an extreme one. Floats are eighths, so that their sums are exact in any order. */
function fill(type, address, count, seed) {
  const random = new Random(seed);
  const pixels = arena.pixelsAt(type, address, count);
  for (let index = 0; index < count; index++) {
    const isOdd = random.uniform() < 0.2;
    if (type.startsWith("float")) pixels[index] = isOdd ? Number.NaN : (random.bits() >> 12) / 8;
    else pixels[index] = isOdd ? limitsOf(type)[random.bits() & 1] : random.bits();
  }
  return pixels;
}

const windows = fc.record({
  type: fc.constantFrom(...PIXEL_TYPE_NAMES),
  width: upTo(70),
  height: upTo(5),
  skip: upTo(17, 0),
  margin: upTo(9, 0),
  seed: fc.nat(),
});

function place({ type, width, height, skip, margin, seed }) {
  const { code, bytes } = PIXEL_TYPES[type];
  const stride = width + margin;
  const address = SOURCE + skip * bytes;
  const pixels = fill(type, address, stride * height, seed);
  return { code, bytes, stride, address, at: (x, y) => pixels[y * stride + x] };
}

/** What `run` writes at TARGET, having written nothing after it. */
function output(type, count, run) {
  const after = arena
    .bytesAt(TARGET, count * PIXEL_TYPES[type].bytes + 32)
    .fill(GUARD)
    .subarray(-32);
  run();
  expect(after.every((byte) => byte === GUARD)).toBe(true);
  return [...arena.pixelsAt(type, TARGET, count)];
}

test("statistics match a plain loop", () => {
  check(windows, (window) => {
    const { code, address, stride, at } = place(window);
    const { width, height } = window;
    const values = valid(grid(width, height, at));
    const figures = output("float64", 5, () => kernels.measurePixels(code, TARGET, address, stride, width, height));
    if (values.length === 0) return void expect(valid(figures)).toEqual([]);
    const mean = sum(values) / values.length;
    const std = Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length);
    expect(figures.toSpliced(3, 1)).toEqual([Math.min(...values), Math.max(...values), mean, sum(values)]);
    expect(Math.abs(figures[3] - std)).toBeLessThanOrEqual(1e-11 * std);
  });
});

test.for([0, 65_535])("a row of a million pixels of %i overflows no sum", (value) => {
  arena.pixelsAt("uint16", SOURCE, 1e6).fill(value);
  const { code } = PIXEL_TYPES.uint16;
  const figures = output("float64", 5, () => kernels.measurePixels(code, TARGET, SOURCE, 1e6, 1e6, 1));
  expect(figures).toEqual([value, value, value, 0, value * 1e6]);
  expect(output("uint16", 4, () => kernels.binPixels(code, TARGET, SOURCE, 1000, 4, 1, 250, 200))).toEqual(
    Array(4).fill(value),
  );
});

test("marginals match a plain loop, for a limit at, beside or beyond the pixels", () => {
  const nudges = fc.constantFrom(0, 1e-6, -1e-6, 0.5, -1e12, 1e12, -Infinity);
  check(windows, nudges, (window, nudge) => {
    const { code, address, stride, at } = place(window);
    const { width, height } = window;
    const limit = (at(0, 0) || 0) + nudge;
    const light = (x, y) => (at(x, y) > limit ? at(x, y) - 2.5 : 0);
    const rows = output("float64", height, () =>
      kernels.sumMarginals(code, EXTRA, TARGET, address, stride, width, height, 2.5, limit),
    );
    expect(rows).toEqual(grid(1, height, (_, y) => sum(grid(width, 1, (x) => light(x, y)))));
    const columns = [...arena.pixelsAt("float64", EXTRA, width)];
    expect(columns).toEqual(grid(width, 1, (x) => sum(grid(1, height, (_, y) => light(x, y)))));
  });
});

test("binning matches a plain loop, saturates, and spreads a NaN unless told to skip it", () => {
  check(windows, upTo(5), upTo(3), fc.constantFrom([], [true]), (window, binX, binY, skipsNaN) => {
    const { type, width, height } = window;
    const { code, address, stride, at } = place({ ...window, width: width * binX, height: height * binY });
    const [lowest, highest] = limitsOf(type);
    const expected = grid(width, height, (x, y) => {
      const all = grid(binX, binY, (column, row) => at(x * binX + column, y * binY + row));
      const values = skipsNaN.length > 0 && valid(all).length > 0 ? valid(all) : all;
      return Math.max(lowest, Math.min(highest, sum(values)));
    });
    const run = () => kernels.binPixels(code, TARGET, address, stride, width, height, binX, binY, ...skipsNaN);
    expect(output(type, width * height, run)).toEqual([...PIXEL_TYPES[type].array.from(expected)]);
  });
});

test("calibration matches a plain loop, with or without each image", () => {
  check(windows, fc.constantFrom("float32", "float64", undefined), fc.boolean(), (window, darkType, hasFlat) => {
    const { code, address, at } = place(window);
    const { width, seed } = window;
    const dark = darkType && fill(darkType, EXTRA + 8, width, seed + 1);
    const flat = fill("float32", OTHER + 4, width, seed + 2).fill(0, seed % width, (seed % width) + 1);
    const expected = grid(width, 1, (x) => {
      const value = Math.fround(Math.fround(at(x, 0) - (dark ? dark[x] : 0)) / (hasFlat ? flat[x] : 1));
      return Number.isFinite(value) ? value : Number.NaN;
    });
    const images = [dark ? EXTRA + 8 : NO_IMAGE, dark?.BYTES_PER_ELEMENT ?? 0, hasFlat ? OTHER + 4 : NO_IMAGE];
    const run = () => kernels.calibratePixels(code, TARGET, address, ...images, width);
    expect(output("float32", width, run)).toEqual(expected);
  });
});

test("stacking matches a plain loop, whatever the stack held before", () => {
  check(windows, fc.boolean(), (window, isMean) => {
    const { code, address, stride, bytes, at } = place(window);
    const { width, height: frames } = window;
    const after = arena.bytesAt(EXTRA + kernels.stackBytes(width), 16).fill(GUARD);
    for (let frame = 0; frame < frames; frame++) {
      kernels.stackPixels(code, EXTRA, address + frame * stride * bytes, width, frame === 0);
    }
    const expected = grid(width, 1, (x) => {
      const values = valid(grid(1, frames, (_, frame) => at(x, frame)));
      return values.length > 0 ? Math.fround(sum(values) / (isMean ? values.length : 1)) : Number.NaN;
    });
    const run = () => kernels.readStack(code, TARGET, EXTRA, width, frames, isMean);
    expect(output("float32", width, run)).toEqual(expected);
    expect([...after]).toEqual(Array(16).fill(GUARD));
  });
});

test("gathering from the last pixel, a row at a step, mirrors an image in its other diagonal", () => {
  check(windows, upTo(40), (window, height) => {
    const { bytes, address, stride, at } = place({ ...window, height });
    const { type, width } = window;
    const last = address + ((height - 1) * stride + width - 1) * bytes;
    const run = () => kernels.gatherPixels(bytes, TARGET, last, height, width, -stride, -1);
    expect(output(type, width * height, run)).toEqual(grid(height, width, (x, y) => at(width - 1 - y, height - 1 - x)));
  });
});
