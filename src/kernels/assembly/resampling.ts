import { loadFour } from "./lanes";

function meanCells<T>(target: usize, source: usize, stride: u32, width: u32, height: u32): void {
  const size = u32(sizeof<T>());
  const quarter = f32x4.splat(0.25);
  for (let y: u32 = 0; y < height; y++) {
    for (let x: u32 = 0; x < width; x += 4) {
      const upper = source + 2 * (y * stride + x) * size;
      const lower = upper + stride * size;
      const left = f32x4.add(inline.always(loadFour<T>(upper)), inline.always(loadFour<T>(lower)));
      const right = f32x4.add(
        inline.always(loadFour<T>(upper + 4 * size)),
        inline.always(loadFour<T>(lower + 4 * size)),
      );
      const sums = f32x4.add(v128.shuffle<f32>(left, right, 0, 2, 4, 6), v128.shuffle<f32>(left, right, 1, 3, 5, 7));
      v128.store(target + 4 * (y * width + x), f32x4.mul(sums, quarter));
    }
  }
}

export function meanOfCells(typeCode: i32, target: usize, source: usize, stride: u32, width: u32, height: u32): void {
  if (typeCode === 1) meanCells<u8>(target, source, stride, width, height);
  else if (typeCode === 2) meanCells<i8>(target, source, stride, width, height);
  else if (typeCode === 3) meanCells<u16>(target, source, stride, width, height);
  else if (typeCode === 4) meanCells<i16>(target, source, stride, width, height);
  else if (typeCode === 5) meanCells<u32>(target, source, stride, width, height);
  else if (typeCode === 6) meanCells<i32>(target, source, stride, width, height);
  else if (typeCode === 7) meanCells<f32>(target, source, stride, width, height);
  else meanCells<f64>(target, source, stride, width, height);
}

/** A tap of no weight adds nothing, even if its pixel is NaN. */
function weighted(values: v128, weight: v128): v128 {
  return v128.and(f32x4.mul(values, weight), f32x4.ne(weight, f32x4.splat(0)));
}

/** The nearest place within `length` that is a multiple of `step` away, and so has the same colour. */
function within(place: i32, length: i32, step: i32): i32 {
  if (place < 0) return place & (step - 1);
  return place < length ? place : max(0, length - 1 - ((place - length + 1) & (step - 1)));
}

function shift<T>(target: usize, source: usize, width: i32, height: i32, step: i32, plan: usize, scratch: usize): void {
  const wholeX = load<i32>(plan);
  const wholeY = load<i32>(plan, 4);
  const lastX = width - 1 - (load<f32>(plan, 16) === 0 ? 0 : step);
  const lastY = height - 1 - (load<f32>(plan, 32) === 0 ? 0 : step);
  const rowBytes = width * i32(sizeof<T>());
  const row = scratch + 16;
  const firstX = max(0, min(width, -wholeX));
  const endX = max(firstX, min(width, lastX - wholeX + 1));
  for (let y = 0; y < height; y++) {
    const output = target + 4 * y * width;
    const isInside = y + wholeY >= 0 && y + wholeY <= lastY;
    for (let tap = 0; isInside && tap < 4; tap++) {
      const input = source + within(y + wholeY + (tap - 1) * step, height, step) * rowBytes;
      const weight = v128.load32_splat(plan + 24 + 4 * tap);
      const kept = i32x4.splat(tap === 0 ? 0 : -1);
      for (let x = 0; x < width; x += 4) {
        const share = inline.always(weighted(inline.always(loadFour<T>(input + x * i32(sizeof<T>()))), weight));
        v128.store(row + 4 * x, f32x4.add(v128.and(v128.load(row + 4 * x), kept), share));
      }
    }
    for (let beyond = 1; beyond <= 4; beyond++) {
      store<f32>(row - 4 * beyond, load<f32>(row + 4 * within(-beyond, width, step)));
      store<f32>(row + 4 * (width - 1 + beyond), load<f32>(row + 4 * within(width - 1 + beyond, width, step)));
    }
    for (let x = firstX; isInside && x < endX; x += 4) {
      const at = row + 4 * (x + wholeX);
      let sum = inline.always(weighted(v128.load(at - 4 * step), v128.load32_splat(plan, 8)));
      sum = f32x4.add(sum, inline.always(weighted(v128.load(at), v128.load32_splat(plan, 12))));
      sum = f32x4.add(sum, inline.always(weighted(v128.load(at + 4 * step), v128.load32_splat(plan, 16))));
      sum = f32x4.add(sum, inline.always(weighted(v128.load(at + 8 * step), v128.load32_splat(plan, 20))));
      v128.store(output + 4 * x, sum);
    }
    for (let x = 0; x < firstX; x++) store<f32>(output + 4 * x, f32.NaN);
    for (let x = isInside ? endX : firstX; x < width; x++) store<f32>(output + 4 * x, f32.NaN);
  }
}

export function shiftPixels(
  typeCode: i32,
  target: usize,
  source: usize,
  width: i32,
  height: i32,
  step: i32,
  plan: usize,
  scratch: usize,
): void {
  if (typeCode === 1) shift<u8>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 2) shift<i8>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 3) shift<u16>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 4) shift<i16>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 5) shift<u32>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 6) shift<i32>(target, source, width, height, step, plan, scratch);
  else if (typeCode === 7) shift<f32>(target, source, width, height, step, plan, scratch);
  else shift<f64>(target, source, width, height, step, plan, scratch);
}
