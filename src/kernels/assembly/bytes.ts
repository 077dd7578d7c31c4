/** V8 copies misaligned shared memory byte by byte, in `TypedArray.set` and `memory.copy` alike. */
export function copyBytes(target: usize, source: usize, length: usize): void {
  let done: usize = 0;
  if (length < 16) {
    for (; done < length; done++) store<u8>(target + done, load<u8>(source + done));
    return;
  }
  for (; done + 64 <= length; done += 64) {
    const from = source + done;
    const to = target + done;
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
  }
  for (; done + 16 <= length; done += 16) v128.store(target + done, v128.load(source + done));
  v128.store(target + length - 16, v128.load(source + length - 16));
}

export function copyRows(
  target: usize,
  targetStride: usize,
  source: usize,
  sourceStride: usize,
  length: usize,
  count: usize,
): void {
  for (let row: usize = 0; row < count; row++)
    inline.always(copyBytes(target + row * targetStride, source + row * sourceStride, length));
}

export function swapBytes(target: usize, source: usize, length: usize, pixelBytes: usize, signByte: i32): void {
  const last = pixelBytes - 1;
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const order = v128.xor(lanes, i8x16.splat(i8(last)));
  const isSignByte = i8x16.eq(v128.and(lanes, i8x16.splat(i8(last))), i8x16.splat(i8(signByte)));
  const flip = v128.and(isSignByte, i8x16.splat(-128));
  let done: usize = 0;
  for (; done + 16 <= length; done += 16) {
    v128.store(target + done, v128.xor(i8x16.swizzle(v128.load(source + done), order), flip));
  }
  for (; done < length; done += pixelBytes) {
    for (let low: usize = 0; low <= last >> 1; low++) {
      const lowByte = load<u8>(source + done + low);
      store<u8>(target + done + low, load<u8>(source + done + last - low));
      store<u8>(target + done + last - low, lowByte);
    }
    if (signByte >= 0) store<u8>(target + done + signByte, load<u8>(target + done + signByte) ^ 0x80);
  }
}

/** The sum does not depend on byte order (RFC 1071), so it is taken little-endian and swapped once. */
export function onesComplementSum(address: usize, length: usize): u32 {
  let lanes = i32x4.splat(0);
  let done: usize = 0;
  for (; done + 16 <= length; done += 16) {
    lanes = i32x4.add(lanes, i32x4.extadd_pairwise_i16x8_u(v128.load(address + done)));
  }
  let sum: u32 =
    i32x4.extract_lane(lanes, 0) +
    i32x4.extract_lane(lanes, 1) +
    i32x4.extract_lane(lanes, 2) +
    i32x4.extract_lane(lanes, 3);
  for (; done + 2 <= length; done += 2) sum += load<u16>(address + done);
  if (done < length) sum += load<u8>(address + done);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return bswap<u16>(u16(sum));
}

/** Summed in 16-bit halves, which leaves each lane room for a mebibyte's carries. */
export function sumWords(address: usize, length: usize): u32 {
  const order = i8x16(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
  let lows = i32x4.splat(0);
  let highs = i32x4.splat(0);
  let done: usize = 0;
  for (; done + 16 <= length; done += 16) {
    const words = i8x16.swizzle(v128.load(address + done), order);
    lows = i32x4.add(lows, v128.and(words, i32x4.splat(0xffff)));
    highs = i32x4.add(highs, i32x4.shr_u(words, 16));
  }
  let sum = sumLanes(lows) + (sumLanes(highs) << 16);
  for (; done < length; done++) sum += u64(load<u8>(address + done)) << (24 - 8 * (done & 3));
  return foldCarries(sum);
}

/** A pixel's value is its big-endian bytes, so the sum is taken before the swap, in the same pass. */
export function swapAndSum(target: usize, source: usize, length: usize, pixelBytes: usize, flipsSign: bool): u32 {
  const last = i8x16.splat(i8(pixelBytes - 1));
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const order = v128.xor(lanes, last);
  const flip = v128.and(i8x16.eq(v128.and(lanes, last), last), i8x16.splat(flipsSign ? -128 : 0));
  const bulk: usize = pixelBytes === 1 ? 0 : length & ~63;
  let wrapped = i32x4.splat(0);
  let highs = i32x4.splat(0);
  for (let done: usize = 0; done < bulk; done += 64) {
    const from = source + done;
    const to = target + done;
    const a = v128.xor(v128.load(from), flip);
    const b = v128.xor(v128.load(from, 16), flip);
    const c = v128.xor(v128.load(from, 32), flip);
    const d = v128.xor(v128.load(from, 48), flip);
    v128.store(to, i8x16.swizzle(a, order));
    v128.store(to, i8x16.swizzle(b, order), 16);
    v128.store(to, i8x16.swizzle(c, order), 32);
    v128.store(to, i8x16.swizzle(d, order), 48);
    wrapped = i32x4.add(wrapped, i32x4.add(i32x4.add(a, b), i32x4.add(c, d)));
    highs = i32x4.add(highs, i32x4.add(i32x4.shr_u(a, 16), i32x4.shr_u(b, 16)));
    highs = i32x4.add(highs, i32x4.add(i32x4.shr_u(c, 16), i32x4.shr_u(d, 16)));
  }
  const high = sumLanes(highs);
  const low = sumLanes(i32x4.sub(wrapped, i32x4.shl(highs, 16)));
  // Of two 16-bit pixels the first is a word's low half here, and its high half in the file.
  const sum = pixelBytes === 2 ? (low << 16) + high : (high << 16) + low;
  swapBytes(target + bulk, source + bulk, length - bulk, pixelBytes, flipsSign ? 0 : -1);
  return foldCarries(sum + sumWords(target + bulk, length - bulk));
}

function foldCarries(sum: u64): u32 {
  while (sum >> 32 !== 0) sum = (sum & 0xffffffff) + (sum >> 32);
  return u32(sum);
}

function sumLanes(lanes: v128): u64 {
  const pairs = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  return i64x2.extract_lane(pairs, 0) + i64x2.extract_lane(pairs, 1);
}
