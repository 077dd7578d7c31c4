// Eight pixels at a time: a swizzle gives each 16-bit lane the two bytes that hold its pixel.

/** GenICam's Mono10p and Mono12p are one stream of bits, with the lowest first. */
function unpackBitStream(bytes: v128, bits: i32): v128 {
  const pairs =
    bits === 10
      ? i8x16.swizzle(bytes, i8x16(0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 6, 7, 7, 8, 8, 9))
      : i8x16.swizzle(bytes, i8x16(0, 1, 1, 2, 3, 4, 4, 5, 6, 7, 7, 8, 9, 10, 10, 11));
  // WebAssembly shifts all lanes alike, so a multiplication moves each pixel to the top of its lane.
  const factors = bits === 10 ? i16x8(64, 16, 4, 1, 64, 16, 4, 1) : i16x8(16, 1, 16, 1, 16, 1, 16, 1);
  return i16x8.shr_u(i16x8.mul(pairs, factors), 16 - bits);
}

/** GigE Vision's Packed formats have two pixels in three bytes. The middle byte has the low bits of both. */
function unpackPairs(bytes: v128, bits: i32): v128 {
  const highs = i8x16.swizzle(bytes, i8x16(0, -1, 2, -1, 3, -1, 5, -1, 6, -1, 8, -1, 9, -1, 11, -1));
  const middles = i8x16.swizzle(bytes, i8x16(1, -1, 1, -1, 4, -1, 4, -1, 7, -1, 7, -1, 10, -1, 10, -1));
  const lows = i16x8.shr_u(i16x8.mul(middles, i16x8(16, 1, 16, 1, 16, 1, 16, 1)), 4);
  return v128.or(i16x8.shl(highs, bits - 8), v128.and(lows, i16x8.splat(bits === 10 ? 0b11 : 0b1111)));
}

/** It works from the end, where a pixel's new place never covers packed bytes that are still to be read. */
export function unpackPixels(address: usize, count: usize, bits: i32, isInPairs: bool): void {
  const blockBytes: usize = isInPairs ? 12 : bits;
  let block = count >> 3;
  if (count & 7) {
    const bytes = v128.load(address + block * blockBytes);
    let pixels = isInPairs ? inline.always(unpackPairs(bytes, bits)) : inline.always(unpackBitStream(bytes, bits));
    for (let index = block << 3; index < count; index++) {
      store<u16>(address + 2 * index, i16x8.extract_lane_u(pixels, 0));
      pixels = i16x8.shuffle(pixels, pixels, 1, 2, 3, 4, 5, 6, 7, 0);
    }
  }
  while (block-- > 0) {
    const bytes = v128.load(address + block * blockBytes);
    const pixels = isInPairs ? inline.always(unpackPairs(bytes, bits)) : inline.always(unpackBitStream(bytes, bits));
    v128.store(address + 16 * block, pixels);
  }
}
