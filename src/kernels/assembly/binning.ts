import { copyBytes } from "./bytes";

function saturate<T>(sum: f64): T {
  if (isFloat<T>()) {
    const limit: f64 = sizeof<T>() === 4 ? f32.MAX_VALUE : f64.MAX_VALUE;
    return (abs(sum) < f64.POSITIVE_INFINITY ? max(-limit, min(limit, sum)) : sum) as T;
  }
  const valueBits = sizeof<T>() * 8 - (isSigned<T>() ? 1 : 0);
  const highest = f64((u64(1) << valueBits) - 1);
  return max<f64>(isSigned<T>() ? -highest - 1.0 : 0.0, min(highest, sum)) as T;
}

function bin<T>(target: usize, source: usize, stride: u32, width: u32, height: u32, binX: u32, binY: u32): void {
  const size = u32(sizeof<T>());
  for (let y: u32 = 0; y < height; y++) {
    const from = source + y * binY * stride * size;
    const to = target + y * width * size;
    if (binX === 1 && binY === 1) {
      copyBytes(to, from, width * size);
      continue;
    }
    for (let x: u32 = 0; x < width; x++) {
      let sum: f64 = 0;
      for (let row: u32 = 0; row < binY; row++) {
        const start = from + (row * stride + x * binX) * size;
        for (let column: u32 = 0; column < binX; column++) sum += f64(load<T>(start + column * size));
      }
      store<T>(to + x * size, saturate<T>(sum));
    }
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
): void {
  if (typeCode === 1) bin<u8>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 2) bin<i8>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 3) bin<u16>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 4) bin<i16>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 5) bin<u32>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 6) bin<i32>(target, source, stride, width, height, binX, binY);
  else if (typeCode === 7) bin<f32>(target, source, stride, width, height, binX, binY);
  else bin<f64>(target, source, stride, width, height, binX, binY);
}
