import { loadFour } from "./lanes";

/** Writes a row as float32, with NaN for what is not finite. Before and after it go the second pixels from each end. */
function convertRow<T>(target: usize, source: usize, width: u32): void {
  for (let x: u32 = 0; x < width; x += 4) {
    const values = inline.always(loadFour<T>(source + x * sizeof<T>()));
    // A number less itself is 0, but an infinity less itself is NaN.
    v128.store(target + 4 * x, isFloat<T>() ? f32x4.sub(values, f32x4.sub(values, values)) : values);
  }
  store<f32>(target - 4, load<f32>(target + 4));
  store<f32>(target + 4 * width, load<f32>(target + 4 * (width - 2)));
}

function addDespiked(sums: usize, counts: usize, above: usize, row: usize, below: usize, bytes: u32): void {
  const ones = f32x4.splat(1);
  for (let at: u32 = 0; at < bytes; at += 16) {
    const across = f32x4.pmax(v128.load(row + at - 4), v128.load(row + at, 4));
    const down = f32x4.pmax(v128.load(above + at), v128.load(below + at));
    // pmin keeps its first operand if either is NaN, so only the pixel itself can make this NaN.
    const values = f32x4.pmin(f32x4.pmin(v128.load(row + at), across), down);
    const isValid = f32x4.eq(values, values);
    v128.store(sums + at, f32x4.add(v128.load(sums + at), v128.and(values, isValid)));
    v128.store(counts + at, f32x4.add(v128.load(counts + at), v128.and(ones, isValid)));
  }
}

/** Makes a row of cells from the sums of their columns, and returns where it ends. */
function storeCells(target: usize, sums: usize, counts: usize, width: u32, side: u32): usize {
  let cell = target;
  for (let x: u32 = 0; x < width; cell += 4) {
    let sum: f32 = 0;
    let count: f32 = 0;
    for (const end = min(x + side, width); x < end; x++) {
      sum += load<f32>(sums + 4 * x);
      count += load<f32>(counts + 4 * x);
    }
    store<f32>(cell, sum / count);
  }
  return cell;
}

function bin<T>(target: usize, source: usize, stride: u32, width: u32, height: u32, side: u32, scratch: usize): void {
  const bytes = ((width + 3) & ~3) * 4;
  const step = bytes + 32;
  const rowBytes = stride * u32(sizeof<T>());
  const sums = scratch + 3 * step + 16;
  const counts = sums + step;
  let above = scratch + 16;
  let row = above + step;
  let below = row + step;
  let cell = target;
  convertRow<T>(row, source, width);
  for (let y: u32 = 0; y < height; y++) {
    if (y % side === 0) for (let at: u32 = 0; at < 2 * step - 16; at += 16) v128.store(sums + at, f32x4.splat(0));
    const isLast = y + 1 === height;
    if (!isLast) convertRow<T>(below, source + (y + 1) * rowBytes, width);
    addDespiked(sums, counts, y === 0 ? below : above, row, isLast ? above : below, bytes);
    if (isLast || (y + 1) % side === 0) cell = storeCells(cell, sums, counts, width, side);
    const free = above;
    above = row;
    row = below;
    below = free;
  }
}

export function despikingBytes(width: u32): u32 {
  return 5 * (((width + 3) & ~3) * 4 + 32) + 16;
}

export function binDespiked(
  typeCode: i32,
  target: usize,
  source: usize,
  stride: u32,
  width: u32,
  height: u32,
  side: u32,
  scratch: usize,
): void {
  if (typeCode === 1) bin<u8>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 2) bin<i8>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 3) bin<u16>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 4) bin<i16>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 5) bin<u32>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 6) bin<i32>(target, source, stride, width, height, side, scratch);
  else if (typeCode === 7) bin<f32>(target, source, stride, width, height, side, scratch);
  else bin<f64>(target, source, stride, width, height, side, scratch);
}
