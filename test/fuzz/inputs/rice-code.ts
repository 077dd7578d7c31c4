import type { Dice } from "../dice.js";

/** Any valid RICE_1 code of the values: each block takes one of the forms that can hold it, not the shortest. */
export function riceCodeOf(dice: Dice, values: number[], pixelBytes: number, blockPixels: number): Buffer {
  const pixelBits = 8 * pixelBytes;
  const codeBits = 3 + Math.log2(pixelBytes);
  const plainCode = pixelBytes === 4 ? 26 : 2 ** codeBits - 1;
  const bits: number[] = [];
  const put = (value: number, count: number): void => {
    for (let bit = count - 1; bit >= 0; bit--) bits.push((value >>> bit) & 1);
  };
  const folded = values.map((value, index) => {
    const difference = ((value - values[Math.max(0, index - 1)]) << (32 - pixelBits)) >> (32 - pixelBits);
    return ((difference << 1) ^ (difference >> 31)) >>> 0;
  });
  put(values[0], pixelBits);
  for (let start = 0; start < values.length; start += blockPixels) {
    const block = folded.slice(start, start + blockPixels);
    const largest = Math.max(...block);
    // Keeps each unary part under 16 bits.
    const lowestCode = largest === 0 ? 0 : Math.min(plainCode, 1 + Math.max(0, 28 - Math.clz32(largest)));
    const code = dice.chance(0.5) ? lowestCode : dice.integer(lowestCode, plainCode);
    put(code, codeBits);
    for (const value of code === 0 ? [] : block) {
      if (code !== plainCode) put(1, (value >>> (code - 1)) + 1);
      put(value, code === plainCode ? pixelBits : code - 1);
    }
  }
  const bytes = Buffer.alloc(Math.ceil(bits.length / 8));
  for (const [index, bit] of bits.entries()) bytes[index >> 3] |= bit << (7 - (index & 7));
  return bytes;
}
