import { loadDoubles, loadLastDouble, saturate } from "./lanes";

/** Adds what two pixels have over the sky to their columns, and returns it. */
function addPair<T>(columns: usize, values: v128, skies: v128, limits: v128): v128 {
  let isLit = f64x2.gt(values, limits);
  if (isFloat<T>()) isLit = v128.and(isLit, f64x2.lt(values, f64x2.splat(f64.POSITIVE_INFINITY)));
  const light = v128.and(f64x2.sub(values, skies), isLit);
  v128.store(columns, f64x2.add(v128.load(columns), light));
  return light;
}

function project<T>(
  columns: usize,
  rows: usize,
  source: usize,
  stride: u32,
  width: u32,
  height: u32,
  sky: f64,
  limit: f64,
): void {
  const size = u32(sizeof<T>());
  const lanes = 16 / size;
  const skies = f64x2.splat(sky);
  const limits = f64x2.splat(limit);
  // Most of a frame is sky, which one comparison in the pixels' own type dismisses a vector at a time.
  // The limit takes a detour through memory, or V8 would convert it anew for each vector, at four times the cost.
  v128.store(columns, v128.splat<T>(isFloat<T>() ? (limit as T) : saturate<T>(floor(limit))));
  const roughLimits = v128.load(columns);
  for (let x: u32 = 0; x < width; x += 2) v128.store(columns + x * 8, f64x2.splat(0));
  for (let y: u32 = 0; y < height; y++) {
    const row = source + y * stride * size;
    let sums = f64x2.splat(0);
    let x: u32 = 0;
    for (; x + lanes <= width; x += lanes) {
      if (!v128.any_true(v128.ge<T>(v128.load(row + x * size), roughLimits))) continue;
      let light = f64x2.splat(0);
      for (let pair = x; pair < x + lanes; pair += 2) {
        const values = loadDoubles<T>(row + pair * size);
        light = f64x2.add(light, inline.always(addPair<T>(columns + pair * 8, values, skies, limits)));
      }
      sums = f64x2.add(sums, light);
    }
    for (; x < width; x += 2) {
      const values = x + 1 < width ? loadDoubles<T>(row + x * size) : loadLastDouble<T>(row + x * size);
      sums = f64x2.add(sums, inline.always(addPair<T>(columns + x * 8, values, skies, limits)));
    }
    store<f64>(rows + y * 8, f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1));
  }
}

export function sumMarginals(
  typeCode: i32,
  columns: usize,
  rows: usize,
  source: usize,
  stride: u32,
  width: u32,
  height: u32,
  sky: f64,
  limit: f64,
): void {
  if (typeCode === 1) project<u8>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 2) project<i8>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 3) project<u16>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 4) project<i16>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 5) project<u32>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 6) project<i32>(columns, rows, source, stride, width, height, sky, limit);
  else if (typeCode === 7) project<f32>(columns, rows, source, stride, width, height, sky, limit);
  else project<f64>(columns, rows, source, stride, width, height, sky, limit);
}
