import { loadDoubles, loadSingles } from "./lanes";

function fitsSingle<T>(): bool {
  return sizeof<T>() < 4 || (sizeof<T>() === 4 && isFloat<T>());
}

/** Four differences as f32x4. Wide types are rounded only after the subtraction, which may cancel most digits. */
function subtract<T, Dark>(source: usize, dark: usize, x: u32): v128 {
  const pixelAt = source + x * sizeof<T>();
  const darkAt = dark + x * sizeof<Dark>();
  if (fitsSingle<T>() && sizeof<Dark>() === 4) {
    const pixels = loadSingles<T>(pixelAt);
    return dark ? f32x4.sub(pixels, v128.load(darkAt)) : pixels;
  }
  let low = loadDoubles<T>(pixelAt);
  let high = loadDoubles<T>(pixelAt + 2 * sizeof<T>());
  if (dark) {
    low = f64x2.sub(low, loadDoubles<Dark>(darkAt));
    high = f64x2.sub(high, loadDoubles<Dark>(darkAt + 2 * sizeof<Dark>()));
  }
  return v128.shuffle<f32>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 1, 4, 5);
}

function correctFour<T, Dark>(target: usize, source: usize, dark: usize, flat: usize, x: u32): void {
  let values = inline.always(subtract<T, Dark>(source, dark, x));
  if (flat) values = f32x4.div(values, v128.load(flat + x * 4));
  // A number less itself is 0, but an infinity less itself is NaN.
  v128.store(target + x * 4, f32x4.sub(values, f32x4.sub(values, values)));
}

function correct<T, Dark>(target: usize, source: usize, dark: usize, flat: usize, count: u32): void {
  let x: u32 = 0;
  // Within this branch the compiler knows that both images are there, and drops the tests for them.
  if (dark && flat) {
    for (; x + 8 <= count; x += 8) {
      inline.always(correctFour<T, Dark>(target, source, dark, flat, x));
      inline.always(correctFour<T, Dark>(target, source, dark, flat, x + 4));
    }
  }
  for (; x + 4 <= count; x += 4) inline.always(correctFour<T, Dark>(target, source, dark, flat, x));
  for (; x < count; x++) {
    let value = f32(f64(load<T>(source + x * sizeof<T>())) - (dark ? f64(load<Dark>(dark + x * sizeof<Dark>())) : 0));
    if (flat) value /= load<f32>(flat + x * 4);
    store<f32>(target + x * 4, value - (value - value));
  }
}

function calibrate<T>(target: usize, source: usize, dark: usize, darkBytes: u32, flat: usize, count: u32): void {
  if (darkBytes === 8) correct<T, f64>(target, source, dark, flat, count);
  else correct<T, f32>(target, source, dark, flat, count);
}

export function calibratePixels(
  typeCode: i32,
  target: usize,
  source: usize,
  dark: usize,
  darkBytes: u32,
  flat: usize,
  count: u32,
): void {
  if (typeCode === 1) calibrate<u8>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 2) calibrate<i8>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 3) calibrate<u16>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 4) calibrate<i16>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 5) calibrate<u32>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 6) calibrate<i32>(target, source, dark, darkBytes, flat, count);
  else if (typeCode === 7) calibrate<f32>(target, source, dark, darkBytes, flat, count);
  else calibrate<f64>(target, source, dark, darkBytes, flat, count);
}
