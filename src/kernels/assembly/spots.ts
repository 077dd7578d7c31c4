import { loadDoubles, loadSingles, loadWords } from "./lanes";

// A band is a row of subapertures. It is first summed down each of its columns, into four float32: the light, the sum
// of the running sums of the light, and the light of the first and of the last row. Running sums give a first moment
// without a multiplication.
const COLUMN_BYTES: u32 = 16;

/** With more rows, the running sums of 16-bit pixels could overflow an int32. */
const MAX_WHOLE_ROWS: u32 = 255;

/** A spot is cut by an edge if the row or column there is this much brighter than the subaperture's average one. */
const CLIPPED_EXCESS: f32 = 1.1;
/** In a narrower subaperture every row is an edge. */
const MIN_CLIPPED_SIDE: i32 = 3;

/** What four pixels have above the threshold, and 0 for those that are below it or not finite. */
function lightOf<T>(address: usize, threshold: v128, wideThreshold: v128): v128 {
  let light: v128;
  if (sizeof<T>() < 4 || (sizeof<T>() === 4 && isFloat<T>())) light = f32x4.sub(loadSingles<T>(address), threshold);
  else {
    // Wide types are rounded only after the subtraction, which may cancel most digits.
    const low = f32x4.demote_f64x2_zero(f64x2.sub(loadDoubles<T>(address), wideThreshold));
    const high = f32x4.demote_f64x2_zero(f64x2.sub(loadDoubles<T>(address + 2 * sizeof<T>()), wideThreshold));
    light = v128.shuffle<f32>(low, high, 0, 1, 4, 5);
  }
  if (isFloat<T>()) light = v128.and(light, f32x4.lt(light, f32x4.splat(f32.POSITIVE_INFINITY)));
  // As integers, negative floats are negative too.
  return i32x4.max_s(light, i32x4.splat(0));
}

/** Stores the figures of four columns, which come with one kind in each vector. */
function storeColumns(target: usize, sums: v128, moments: v128, firsts: v128, lasts: v128): void {
  const lowLight = v128.shuffle<f32>(sums, moments, 0, 4, 1, 5);
  const highLight = v128.shuffle<f32>(sums, moments, 2, 6, 3, 7);
  const lowEdges = v128.shuffle<f32>(firsts, lasts, 0, 4, 1, 5);
  const highEdges = v128.shuffle<f32>(firsts, lasts, 2, 6, 3, 7);
  v128.store(target, v128.shuffle<f64>(lowLight, lowEdges, 0, 2));
  v128.store(target, v128.shuffle<f64>(lowLight, lowEdges, 1, 3), 16);
  v128.store(target, v128.shuffle<f64>(highLight, highEdges, 0, 2), 32);
  v128.store(target, v128.shuffle<f64>(highLight, highEdges, 1, 3), 48);
}

/** It works on eight columns at a time, and may read up to seven pixels beyond the last. */
function sumBand<T>(columns: usize, source: usize, rowBytes: u32, width: u32, rows: u32, thresholds: usize): void {
  const threshold = v128.load(thresholds);
  const wideThreshold = v128.load(thresholds, 16);
  const half = 4 * u32(sizeof<T>());
  for (let x: u32 = 0; x < width; x += 8) {
    let at = source + x * sizeof<T>();
    const end = at + rows * rowBytes;
    const firstA = inline.always(lightOf<T>(at, threshold, wideThreshold));
    const firstB = inline.always(lightOf<T>(at + half, threshold, wideThreshold));
    let lastA = firstA;
    let lastB = firstB;
    let sumA = firstA;
    let sumB = firstB;
    let momentA = firstA;
    let momentB = firstB;
    for (at += rowBytes; at < end; at += rowBytes) {
      lastA = inline.always(lightOf<T>(at, threshold, wideThreshold));
      lastB = inline.always(lightOf<T>(at + half, threshold, wideThreshold));
      sumA = f32x4.add(sumA, lastA);
      sumB = f32x4.add(sumB, lastB);
      momentA = f32x4.add(momentA, sumA);
      momentB = f32x4.add(momentB, sumB);
    }
    inline.always(storeColumns(columns + x * COLUMN_BYTES, sumA, momentA, firstA, lastA));
    inline.always(storeColumns(columns + (x + 4) * COLUMN_BYTES, sumB, momentB, firstB, lastB));
  }
}

/** The same in integers, which is faster. The threshold is a whole number that the pixels' type could hold. */
function sumWholeBand<T>(columns: usize, source: usize, rowBytes: u32, width: u32, rows: u32, thresholds: usize): void {
  const whole = i32x4.trunc_sat_f32x4_s(v128.load(thresholds));
  const threshold = i16x8.narrow_i32x4_u(whole, whole);
  for (let x: u32 = 0; x < width; x += 8) {
    let at = source + x * sizeof<T>();
    const end = at + rows * rowBytes;
    const first = i16x8.sub_sat_u(loadWords<T>(at), threshold);
    let last = first;
    let sumA = i32x4.extend_low_i16x8_u(first);
    let sumB = i32x4.extend_high_i16x8_u(first);
    let momentA = sumA;
    let momentB = sumB;
    for (at += rowBytes; at < end; at += rowBytes) {
      last = i16x8.sub_sat_u(loadWords<T>(at), threshold);
      sumA = i32x4.add(sumA, i32x4.extend_low_i16x8_u(last));
      sumB = i32x4.add(sumB, i32x4.extend_high_i16x8_u(last));
      momentA = i32x4.add(momentA, sumA);
      momentB = i32x4.add(momentB, sumB);
    }
    const target = columns + x * COLUMN_BYTES;
    inline.always(
      storeWholeColumns(target, sumA, momentA, i32x4.extend_low_i16x8_u(first), i32x4.extend_low_i16x8_u(last)),
    );
    inline.always(
      storeWholeColumns(
        target + 4 * COLUMN_BYTES,
        sumB,
        momentB,
        i32x4.extend_high_i16x8_u(first),
        i32x4.extend_high_i16x8_u(last),
      ),
    );
  }
}

function storeWholeColumns(target: usize, sums: v128, moments: v128, firsts: v128, lasts: v128): void {
  inline.always(
    storeColumns(
      target,
      f32x4.convert_i32x4_s(sums),
      f32x4.convert_i32x4_s(moments),
      f32x4.convert_i32x4_s(firsts),
      f32x4.convert_i32x4_s(lasts),
    ),
  );
}

export function sumSpotColumns(
  typeCode: i32,
  columns: usize,
  source: usize,
  stride: u32,
  width: u32,
  rows: u32,
  thresholds: usize,
): void {
  const threshold = load<f64>(thresholds, 16);
  const isWhole = threshold === f64(u16(threshold)) && rows <= MAX_WHOLE_ROWS;
  if (typeCode === 1 && isWhole) sumWholeBand<u8>(columns, source, stride, width, rows, thresholds);
  else if (typeCode === 3 && isWhole) sumWholeBand<u16>(columns, source, 2 * stride, width, rows, thresholds);
  else if (typeCode === 1) sumBand<u8>(columns, source, stride, width, rows, thresholds);
  else if (typeCode === 2) sumBand<i8>(columns, source, stride, width, rows, thresholds);
  else if (typeCode === 3) sumBand<u16>(columns, source, 2 * stride, width, rows, thresholds);
  else if (typeCode === 4) sumBand<i16>(columns, source, 2 * stride, width, rows, thresholds);
  else if (typeCode === 5) sumBand<u32>(columns, source, 4 * stride, width, rows, thresholds);
  else if (typeCode === 6) sumBand<i32>(columns, source, 4 * stride, width, rows, thresholds);
  else if (typeCode === 7) sumBand<f32>(columns, source, 4 * stride, width, rows, thresholds);
  else sumBand<f64>(columns, source, 8 * stride, width, rows, thresholds);
}

export function measureSpotBand(
  slopes: usize,
  references: usize,
  gridBytes: u32,
  totals: usize,
  columns: usize,
  cells: usize,
  count: u32,
  band: usize,
): void {
  const rows = load<i32>(band);
  const endY = load<f32>(band, 4);
  const edgeShareY = rows < MIN_CLIPPED_SIDE ? f32.POSITIVE_INFINITY : CLIPPED_EXCESS / f32(rows);
  let valid = 0;
  let clipped = 0;
  let tip: f64 = 0;
  let tilt: f64 = 0;
  let flux: f64 = 0;
  let column = columns;
  for (let index: u32 = 0; index < count; index++) {
    const width = load<i32>(cells + 8 * index);
    const end = column + width * COLUMN_BYTES;
    const first = load<f32>(column);
    let sums = f32x4.splat(0);
    let moments = f32x4.splat(0);
    for (; column < end; column += COLUMN_BYTES) {
      sums = f32x4.add(sums, v128.load(column));
      moments = f32x4.add(moments, sums);
    }
    const light = f32x4.extract_lane(sums, 0);
    const x =
      load<f32>(cells + 8 * index, 4) - f32x4.extract_lane(moments, 0) / light - load<f32>(references + 4 * index);
    const y = endY - f32x4.extract_lane(sums, 1) / light - load<f32>(references + gridBytes + 4 * index);
    store<f32>(slopes + 4 * index, x);
    store<f32>(slopes + gridBytes + 4 * index, y);
    if (!(abs<f32>(x + y) < f32.POSITIVE_INFINITY)) continue;
    valid++;
    tip += f64(x);
    tilt += f64(y);
    flux += f64(light);
    const limitX = CLIPPED_EXCESS * light;
    const limitY = edgeShareY * light;
    const isCutX = i32(first * f32(width) > limitX) | i32(load<f32>(end - COLUMN_BYTES) * f32(width) > limitX);
    const isCutY = i32(f32x4.extract_lane(sums, 2) > limitY) | i32(f32x4.extract_lane(sums, 3) > limitY);
    clipped += (isCutX & i32(width >= MIN_CLIPPED_SIDE)) | isCutY;
  }
  store<f64>(totals, load<f64>(totals) + f64(valid));
  store<f64>(totals, load<f64>(totals, 8) + f64(clipped), 8);
  store<f64>(totals, load<f64>(totals, 16) + tip, 16);
  store<f64>(totals, load<f64>(totals, 24) + tilt, 24);
  store<f64>(totals, load<f64>(totals, 32) + flux, 32);
}
