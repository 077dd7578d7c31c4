/** Columns copied in one sweep. When they are the source's rows, this many cache lines stay at hand. */
const STRIP_PIXELS: u32 = 16;

function gather<T>(target: usize, source: usize, width: u32, height: u32, stepX: i32, stepY: i32): void {
  const size = u32(sizeof<T>());
  const strip = abs(stepX) === 1 ? width : STRIP_PIXELS;
  for (let left: u32 = 0; left < width; left += strip) {
    const stripBytes = min(strip, width - left) * size;
    for (let y: u32 = 0; y < height; y++) {
      let from = source + u32(i32(y) * stepY + i32(left) * stepX) * size;
      const start = target + (y * width + left) * size;
      for (let to = start; to < start + stripBytes; to += size) {
        store<T>(to, load<T>(from));
        from += u32(stepX) * size;
      }
    }
  }
}

export function gatherPixels(
  pixelBytes: u32,
  target: usize,
  source: usize,
  width: u32,
  height: u32,
  stepX: i32,
  stepY: i32,
): void {
  if (pixelBytes === 1) gather<u8>(target, source, width, height, stepX, stepY);
  else if (pixelBytes === 2) gather<u16>(target, source, width, height, stepX, stepY);
  else if (pixelBytes === 4) gather<u32>(target, source, width, height, stepX, stepY);
  else gather<u64>(target, source, width, height, stepX, stepY);
}
