// Loads that widen any pixel type to the lanes that a kernel computes in. None reads past the pixels that it returns.

/** Eight pixels of one or two bytes, in 16-bit lanes. */
export function loadWords<T>(address: usize): v128 {
  if (sizeof<T>() === 2) return v128.load(address);
  return isSigned<T>() ? v128.load8x8_s(address) : v128.load8x8_u(address);
}

/** Four pixels of one or two bytes, as i32x4. */
export function loadIntegers<T>(address: usize): v128 {
  if (sizeof<T>() === 2) return isSigned<T>() ? v128.load16x4_s(address) : v128.load16x4_u(address);
  const bytes = v128.load32_zero(address);
  if (isSigned<T>()) return i32x4.extend_low_i16x8_s(i16x8.extend_low_i8x16_s(bytes));
  return i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(bytes));
}

/** Four pixels of a type that float32 holds exactly, as f32x4. */
export function loadSingles<T>(address: usize): v128 {
  return isFloat<T>() ? v128.load(address) : f32x4.convert_i32x4_s(loadIntegers<T>(address));
}

/** The first two lanes of type `T`, as f64x2. */
function toDoubles<T>(lanes: v128): v128 {
  if (isFloat<T>()) return sizeof<T>() === 8 ? lanes : f64x2.promote_low_f32x4(lanes);
  if (sizeof<T>() === 4) return isSigned<T>() ? f64x2.convert_low_i32x4_s(lanes) : f64x2.convert_low_i32x4_u(lanes);
  let words = lanes;
  if (sizeof<T>() === 1) words = isSigned<T>() ? i16x8.extend_low_i8x16_s(lanes) : i16x8.extend_low_i8x16_u(lanes);
  return f64x2.convert_low_i32x4_s(isSigned<T>() ? i32x4.extend_low_i16x8_s(words) : i32x4.extend_low_i16x8_u(words));
}

/** Two pixels, as f64x2. */
export function loadDoubles<T>(address: usize): v128 {
  if (sizeof<T>() === 8) return v128.load(address);
  if (sizeof<T>() === 4) return toDoubles<T>(v128.load64_zero(address));
  return toDoubles<T>(sizeof<T>() === 2 ? v128.load32_zero(address) : v128.load16_splat(address));
}

/** Four pixels of any type, as f32x4. */
export function loadFour<T>(address: usize): v128 {
  if (sizeof<T>() < 4 || (sizeof<T>() === 4 && isFloat<T>())) return loadSingles<T>(address);
  const low = f32x4.demote_f64x2_zero(loadDoubles<T>(address));
  return v128.shuffle<f32>(low, f32x4.demote_f64x2_zero(loadDoubles<T>(address + 2 * sizeof<T>())), 0, 1, 4, 5);
}

/** Two pixels from anywhere, as f64x2. */
export function gatherDoubles<T>(first: usize, second: usize): v128 {
  return toDoubles<T>(v128.load_lane<T>(second, v128.load_splat<T>(first), 1));
}

/** The last pixel of an odd row, beside a NaN that the kernel then leaves out. */
export function loadLastDouble<T>(address: usize): v128 {
  return f64x2.replace_lane(f64x2.splat(f64.NaN), 0, f64(load<T>(address)));
}

/** The nearest value that `T` has. NaN and the infinities stay, where it has them. */
export function saturate<T>(value: f64): T {
  if (isFloat<T>()) {
    const limit: f64 = sizeof<T>() === 4 ? f32.MAX_VALUE : f64.MAX_VALUE;
    return (abs(value) > limit && abs(value) < f64.POSITIVE_INFINITY ? copysign(limit, value) : value) as T;
  }
  const valueBits = sizeof<T>() * 8 - (isSigned<T>() ? 1 : 0);
  const highest = f64((u64(1) << valueBits) - 1);
  return max<f64>(isSigned<T>() ? -highest - 1.0 : 0.0, min(highest, value)) as T;
}
