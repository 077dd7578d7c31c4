import { loadDoubles, loadLastDouble } from "./lanes";

// A stack is made of cells of two pixels: their two float64 sums, then the two counts of the values in those.
// Integer pixels are never NaN and need no counts, so their cells are the sums alone.
const SUMS_BYTES: u32 = 16;
const COUNTED_CELL_BYTES: u32 = 24;

function stack<T>(cells: usize, source: usize, count: u32, isFirst: bool): void {
  const kept = i32x4.splat(isFirst ? 0 : -1);
  let cell = cells;
  for (let x: u32 = 0; x < count; x += 2) {
    const at = source + x * sizeof<T>();
    let values = x + 1 < count ? loadDoubles<T>(at) : loadLastDouble<T>(at);
    if (isFloat<T>()) {
      const isValid = f64x2.eq(values, values);
      const counts = v128.and(v128.load64_zero(cell + SUMS_BYTES), kept);
      v128.store64_lane(cell + SUMS_BYTES, i32x4.sub(counts, v128.shuffle<i32>(isValid, isValid, 0, 2, 0, 2)), 0);
      values = v128.and(values, isValid);
    }
    v128.store(cell, f64x2.add(v128.and(v128.load(cell), kept), values));
    cell += isFloat<T>() ? COUNTED_CELL_BYTES : SUMS_BYTES;
  }
}

export function stackBytes(count: u32): f64 {
  return f64((count + 1) >> 1) * f64(COUNTED_CELL_BYTES);
}

export function stackPixels(typeCode: i32, cells: usize, source: usize, count: u32, isFirst: bool): void {
  if (typeCode === 1) stack<u8>(cells, source, count, isFirst);
  else if (typeCode === 2) stack<i8>(cells, source, count, isFirst);
  else if (typeCode === 3) stack<u16>(cells, source, count, isFirst);
  else if (typeCode === 4) stack<i16>(cells, source, count, isFirst);
  else if (typeCode === 5) stack<u32>(cells, source, count, isFirst);
  else if (typeCode === 6) stack<i32>(cells, source, count, isFirst);
  else if (typeCode === 7) stack<f32>(cells, source, count, isFirst);
  else stack<f64>(cells, source, count, isFirst);
}

export function readStack(typeCode: i32, target: usize, cells: usize, count: u32, frames: u32, isMean: bool): void {
  const isCounted = typeCode >= 7;
  let cell = cells;
  for (let x: u32 = 0; x < count; x += 2) {
    const counts = f64x2.convert_low_i32x4_s(isCounted ? v128.load64_zero(cell + SUMS_BYTES) : i32x4.splat(frames));
    // Either way, a pixel that never had a value is 0 / 0.
    const divisors = isMean ? counts : f64x2.pmin(counts, f64x2.splat(1));
    const values = f32x4.demote_f64x2_zero(f64x2.div(v128.load(cell), divisors));
    if (x + 1 < count) v128.store64_lane(target + x * 4, values, 0);
    else v128.store32_lane(target + x * 4, values, 0);
    cell += isCounted ? COUNTED_CELL_BYTES : SUMS_BYTES;
  }
}
