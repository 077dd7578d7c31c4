// The FITS checksum: a 32-bit ones' complement sum of big-endian words. Sums are held as signed integers here,
// which V8 keeps without allocating.

const PUNCTUATION = /[:-@[-`]/;

/** Adds the sum of bytes that begin `position` bytes into an HDU. Off a word's start, their sum is only rotated. */
export function addSum(total: number, sum: number, position = 0): number {
  const bits = 8 * (position % 4);
  const added = (total >>> 0) + (((sum >>> bits) | (sum << (32 - bits))) >>> 0);
  return (added > 0xffff_ffff ? added + 1 : added) | 0;
}

/** The checksum of a header's blocks. That of pixels comes from a kernel. */
export function sumOfBlocks(bytes: Buffer): number {
  let sum = 0;
  for (let offset = 0; offset < bytes.length; offset += 4) sum = addSum(sum, bytes.readInt32BE(offset));
  return sum;
}

export const ZERO_CHECKSUM = "0".repeat(16);

/** The letters and digits that, in place of `ZERO_CHECKSUM`, bring an HDU with this sum to minus zero. */
export function encodeChecksum(sum: number): string {
  const codes: number[] = [];
  const isPunctuation = (code: number): boolean => PUNCTUATION.test(String.fromCharCode(code));
  for (let byte = 0; byte < 4; byte++) {
    const value = (~sum >>> (24 - 8 * byte)) & 0xff;
    const quarter = 0x30 + (value >> 2);
    for (const [pair, first] of [quarter + (value & 3), quarter].entries()) {
      let step = 0;
      while (isPunctuation(first + step) || isPunctuation(quarter - step)) step++;
      // The value begins one byte before a word does, hence the 1.
      codes[(8 * pair + byte + 1) % 16] = first + step;
      codes[(8 * pair + byte + 5) % 16] = quarter - step;
    }
  }
  return String.fromCharCode(...codes);
}
