import { copyBytes } from "./bytes";
import { gatherDoubles, loadIntegers, loadWords, saturate } from "./lanes";

/** The most 16-bit pixels whose sum an i32 holds. */
const MAX_NARROW_BIN: u32 = 32_768;

function sumPairs<T>(address: usize): v128 {
  const words = loadWords<T>(address);
  return isSigned<T>() ? i32x4.extadd_pairwise_i16x8_s(words) : i32x4.extadd_pairwise_i16x8_u(words);
}

/** One row of four bins side by side, as i32x4. */
function sumAcross<T>(start: usize, binX: u32): v128 {
  if (binX === 1) return loadIntegers<T>(start);
  if (binX === 2) return sumPairs<T>(start);
  if (binX === 4) {
    const left = sumPairs<T>(start);
    const right = sumPairs<T>(start + 8 * sizeof<T>());
    return i32x4.add(v128.shuffle<i32>(left, right, 0, 2, 4, 6), v128.shuffle<i32>(left, right, 1, 3, 5, 7));
  }
  const step = binX * sizeof<T>();
  let sums = i32x4.splat(0);
  for (let at = start; at < start + step; at += sizeof<T>()) {
    sums = i32x4.add(sums, i32x4(load<T>(at), load<T>(at + step), load<T>(at + 2 * step), load<T>(at + 3 * step)));
  }
  return sums;
}

/** Types of one or two bytes, four bins at a time. Returns how many it has made. */
function binNarrowRow<T>(target: usize, source: usize, stride: u32, width: u32, binX: u32, binY: u32): u32 {
  const size = u32(sizeof<T>());
  let x: u32 = 0;
  for (; x + 4 <= width; x += 4) {
    let sums = i32x4.splat(0);
    for (let row: u32 = 0; row < binY; row++) {
      sums = i32x4.add(sums, inline.always(sumAcross<T>(source + (row * stride + x * binX) * size, binX)));
    }
    const words = size === 2 && !isSigned<T>() ? i16x8.narrow_i32x4_u(sums, sums) : i16x8.narrow_i32x4_s(sums, sums);
    if (size === 2) v128.store64_lane(target + x * size, words, 0);
    else if (isSigned<T>()) v128.store32_lane(target + x, i8x16.narrow_i16x8_s(words, words), 0);
    else v128.store32_lane(target + x, i8x16.narrow_i16x8_u(words, words), 0);
  }
  return x;
}

/** Any type, two bins at a time. */
function binWideRow<T>(
  target: usize,
  source: usize,
  stride: u32,
  width: u32,
  binX: u32,
  binY: u32,
  skipsNaN: bool,
): void {
  const size = u32(sizeof<T>());
  const step = binX * size;
  for (let x: u32 = 0; x < width; x += 2) {
    // The last bin of an odd row takes both lanes.
    const next: u32 = x + 1 < width ? 1 : 0;
    let sums = f64x2.splat(0);
    let hasValue = i64x2.splat(0);
    for (let row: u32 = 0; row < binY; row++) {
      const start = source + row * stride * size + x * step;
      for (let at = start; at < start + step; at += size) {
        let values = gatherDoubles<T>(at, at + next * step);
        if (isFloat<T>() && skipsNaN) {
          const isValid = f64x2.eq(values, values);
          hasValue = v128.or(hasValue, isValid);
          values = v128.and(values, isValid);
        }
        sums = f64x2.add(sums, values);
      }
    }
    if (isFloat<T>() && skipsNaN) sums = v128.bitselect(sums, f64x2.splat(f64.NaN), hasValue);
    store<T>(target + x * size, inline.always(saturate<T>(f64x2.extract_lane(sums, 0))));
    store<T>(target + (x + next) * size, inline.always(saturate<T>(f64x2.extract_lane(sums, 1))));
  }
}

function bin<T>(
  target: usize,
  source: usize,
  stride: u32,
  width: u32,
  height: u32,
  binX: u32,
  binY: u32,
  skipsNaN: bool,
): void {
  const size = u32(sizeof<T>());
  for (let y: u32 = 0; y < height; y++) {
    const from = source + y * binY * stride * size;
    const to = target + y * width * size;
    if (binX === 1 && binY === 1) {
      copyBytes(to, from, width * size);
      continue;
    }
    let done: u32 = 0;
    if (sizeof<T>() <= 2) {
      if (binX * binY <= MAX_NARROW_BIN) done = binNarrowRow<T>(to, from, stride, width, binX, binY);
    }
    binWideRow<T>(to + done * size, from + done * binX * size, stride, width - done, binX, binY, skipsNaN);
  }
}

export function binPixels(
  typeCode: i32,
  target: usize,
  source: usize,
  stride: u32,
  width: u32,
  height: u32,
  binX: u32,
  binY: u32,
  skipsNaN: bool,
): void {
  if (typeCode === 1) bin<u8>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 2) bin<i8>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 3) bin<u16>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 4) bin<i16>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 5) bin<u32>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 6) bin<i32>(target, source, stride, width, height, binX, binY, skipsNaN);
  else if (typeCode === 7) bin<f32>(target, source, stride, width, height, binX, binY, skipsNaN);
  else bin<f64>(target, source, stride, width, height, binX, binY, skipsNaN);
}
