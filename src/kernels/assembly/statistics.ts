import { loadDoubles, loadLastDouble, loadWords } from "./lanes";

/** Pixels whose sum 32-bit lanes can hold. */
const RUN_PIXELS: u32 = 65_536;

/** `offsets` and `squares` are sums of (pixel - pivot) and of its square: a pivot near the pixels keeps the digits. */
function report(target: usize, least: f64, most: f64, count: f64, pivot: f64, offsets: f64, squares: f64): void {
  const sum = pivot * count + offsets;
  store<f64>(target, count > 0 ? least : f64.NaN, 0);
  store<f64>(target, count > 0 ? most : f64.NaN, 8);
  store<f64>(target, sum / count, 16);
  store<f64>(target, sqrt(max<f64>(0, squares - (offsets / count) * offsets) / count), 24);
  store<f64>(target, count > 0 ? sum : f64.NaN, 32);
}

/** Adds the two 64-bit lanes of a vector. */
function sumOfLanes<T>(lanes: v128): T {
  return v128.extract_lane<T>(lanes, 0) + v128.extract_lane<T>(lanes, 1);
}

/** Types of one or two bytes, in exact integer arithmetic. */
function measureNarrow<T>(target: usize, source: usize, stride: u32, width: u32, height: u32): void {
  const size = u32(sizeof<T>());
  // The dot product is signed, so uint16 is moved down into the range of int16.
  const bias: i32 = size === 2 && !isSigned<T>() ? 32_768 : 0;
  const biases = i16x8.splat(i16(bias));
  const ones = i16x8.splat(1);
  let least = i16x8.splat(i16.MAX_VALUE);
  let most = i16x8.splat(i16.MIN_VALUE);
  let squarePairs = i64x2.splat(0);
  let upperSquares = i64x2.splat(0);
  let sum: i64 = 0;
  let squares: i64 = 0;
  for (let y: u32 = 0; y < height; y++) {
    let at = source + y * stride * size;
    const rowEnd = at + width * size;
    while (rowEnd - at >= 8 * size) {
      const runEnd = at + min<usize>((rowEnd - at) & ~(8 * size - 1), RUN_PIXELS * size);
      let sums = i32x4.splat(0);
      for (; at < runEnd; at += 8 * size) {
        const words = v128.xor(loadWords<T>(at), biases);
        least = i16x8.min_s(least, words);
        most = i16x8.max_s(most, words);
        sums = i32x4.add(sums, i32x4.dot_i16x8_s(words, ones));
        // Two 32-bit lanes are added as one of 64 bits, which saves widening them. `upperSquares` parts them again.
        const products = i32x4.dot_i16x8_s(words, words);
        squarePairs = i64x2.add(squarePairs, products);
        upperSquares = i64x2.add(upperSquares, i64x2.shr_u(products, 32));
      }
      sum += sumOfLanes<i64>(i64x2.add(i64x2.extend_low_i32x4_s(sums), i64x2.extend_high_i32x4_s(sums)));
    }
    for (; at < rowEnd; at += size) {
      const value = i32(load<T>(at)) - bias;
      least = i16x8.min_s(least, i16x8.splat(i16(value)));
      most = i16x8.max_s(most, i16x8.splat(i16(value)));
      sum += value;
      squares += value * value;
    }
  }
  squares += sumOfLanes<i64>(squarePairs) - (sumOfLanes<i64>(upperSquares) << 32) + sumOfLanes<i64>(upperSquares);
  for (let turn = 1; turn < 8; turn++) {
    least = i16x8.min_s(least, v128.shuffle<i16>(least, least, 1, 2, 3, 4, 5, 6, 7, 0));
    most = i16x8.max_s(most, v128.shuffle<i16>(most, most, 1, 2, 3, 4, 5, 6, 7, 0));
  }
  const count = i64(width) * i64(height);
  const pivot = count > 0 ? sum / count : 0;
  const offsets = sum - count * pivot;
  const lowest = f64(i32(i16x8.extract_lane_s(least, 0)) + bias);
  const highest = f64(i32(i16x8.extract_lane_s(most, 0)) + bias);
  report(target, lowest, highest, f64(count), f64(pivot + bias), f64(offsets), f64(squares - pivot * (sum + offsets)));
}

function firstFinite<T>(source: usize, stride: u32, width: u32, height: u32): f64 {
  for (let y: u32 = 0; y < height; y++) {
    for (let x: u32 = 0; x < width; x++) {
      const value = f64(load<T>(source + (y * stride + x) * sizeof<T>()));
      if (abs(value) < f64.POSITIVE_INFINITY) return value;
    }
  }
  return 0;
}

function measureWide<T>(target: usize, source: usize, stride: u32, width: u32, height: u32): void {
  const size = u32(sizeof<T>());
  const pivot = firstFinite<T>(source, stride, width, height);
  const pivots = f64x2.splat(pivot);
  let least = f64x2.splat(f64.POSITIVE_INFINITY);
  let most = f64x2.splat(f64.NEGATIVE_INFINITY);
  let counts = i64x2.splat(0);
  let offsets: f64 = 0;
  let squares: f64 = 0;
  for (let y: u32 = 0; y < height; y++) {
    const row = source + y * stride * size;
    let rowOffsets = f64x2.splat(0);
    let rowSquares = f64x2.splat(0);
    for (let x: u32 = 0; x < width; x += 2) {
      const values = x + 1 < width ? loadDoubles<T>(row + x * size) : loadLastDouble<T>(row + x * size);
      const isValid = f64x2.eq(values, values);
      const offset = v128.and(f64x2.sub(values, pivots), isValid);
      // These two keep their first operand where the second is NaN.
      least = f64x2.pmin(least, values);
      most = f64x2.pmax(most, values);
      counts = i64x2.sub(counts, isValid);
      rowOffsets = f64x2.add(rowOffsets, offset);
      rowSquares = f64x2.add(rowSquares, f64x2.mul(offset, offset));
    }
    offsets += sumOfLanes<f64>(rowOffsets);
    squares += sumOfLanes<f64>(rowSquares);
  }
  const lowest = min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1));
  const highest = max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1));
  report(target, lowest, highest, f64(sumOfLanes<i64>(counts)), pivot, offsets, squares);
}

export function measurePixels(typeCode: i32, target: usize, source: usize, stride: u32, width: u32, height: u32): void {
  if (typeCode === 1) measureNarrow<u8>(target, source, stride, width, height);
  else if (typeCode === 2) measureNarrow<i8>(target, source, stride, width, height);
  else if (typeCode === 3) measureNarrow<u16>(target, source, stride, width, height);
  else if (typeCode === 4) measureNarrow<i16>(target, source, stride, width, height);
  else if (typeCode === 5) measureWide<u32>(target, source, stride, width, height);
  else if (typeCode === 6) measureWide<i32>(target, source, stride, width, height);
  else if (typeCode === 7) measureWide<f32>(target, source, stride, width, height);
  else measureWide<f64>(target, source, stride, width, height);
}
