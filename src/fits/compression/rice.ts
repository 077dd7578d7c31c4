/** For each BYTEPIX: the bits of the code that opens a block, and the code of a block of plain differences. */
const FORMATS: Record<number, { codeBits: number; plainCode: number } | undefined> = {
  1: { codeBits: 3, plainCode: 7 },
  2: { codeBits: 4, plainCode: 15 },
  4: { codeBits: 5, plainCode: 26 },
};
/** FITS has 16 and 32. The bound keeps a few bytes from standing for a huge tile. */
const MAX_BLOCK_PIXELS = 256;

/**
 * RICE_1: a first value, then blocks of differences from the pixel before. A block's code says that they are all
 * zero, that they are written in full, or how many low bits follow each one's high part, which is in unary.
 */
export class RiceDecoder {
  readonly #codeBits: number;
  readonly #plainCode: number;
  #bytes: Uint8Array = new Uint8Array(0);
  #next = 0;
  #end = 0;
  /** Its low `#heldBits` bits are yet to be used; the rest are zero. */
  #held = 0;
  #heldBits = 0;

  constructor(
    private readonly pixelBytes: number,
    private readonly blockPixels: number,
  ) {
    const format = FORMATS[pixelBytes];
    if (!format) throw new Error(`its RICE_1 tiles have BYTEPIX ${pixelBytes}, and only 1, 2 and 4 can be read`);
    if (blockPixels < 1 || blockPixels > MAX_BLOCK_PIXELS) throw new Error(`its RICE_1 BLOCKSIZE is ${blockPixels}`);
    this.#codeBits = format.codeBits;
    this.#plainCode = format.plainCode;
  }

  /** What a flat tile takes. */
  fewestBytesFor(count: number): number {
    return this.pixelBytes + Math.ceil((Math.ceil(count / this.blockPixels) * this.#codeBits) / 8);
  }

  /** Single bytes come out unsigned and wider values signed, as in FITS. */
  decode(bytes: Uint8Array, start: number, end: number, values: Int32Array, count: number): void {
    this.#bytes = bytes;
    this.#next = start;
    this.#end = end;
    this.#held = this.#heldBits = 0;
    const pixelBits = 8 * this.pixelBytes;
    const spareBits = 32 - pixelBits;
    const mask = pixelBits === 8 ? 0xff : -1;
    let value = this.#takeWide(pixelBits);
    for (let index = 0; index < count; ) {
      const code = this.#take(this.#codeBits);
      if (code > this.#plainCode) throw new Error("a Rice block has an unknown code");
      const isPlain = code === this.#plainCode;
      for (const blockEnd = Math.min(index + this.blockPixels, count); index < blockEnd; index++) {
        let folded = 0;
        if (isPlain) folded = this.#takeWide(pixelBits);
        else if (code > 0) folded = (this.#takeUnary() << (code - 1)) | this.#takeWide(code - 1);
        // Differences are folded as 0, -1, 1, -2, …, and sums wrap at the pixel's width.
        value = (value + ((folded >>> 1) ^ -(folded & 1))) | 0;
        values[index] = ((value << spareBits) >> spareBits) & mask;
      }
    }
  }

  #takeWide(bits: number): number {
    return bits > 16 ? (this.#take(bits - 16) << 16) | this.#take(16) : this.#take(bits);
  }

  /** At most 16 bits. */
  #take(bits: number): number {
    while (this.#heldBits < bits) this.#holdByte();
    this.#heldBits -= bits;
    const taken = this.#held >> this.#heldBits;
    this.#held ^= taken << this.#heldBits;
    return taken;
  }

  /** The number of zeros before the next one. */
  #takeUnary(): number {
    while (this.#held === 0) this.#holdByte();
    const bitsAfterOne = 31 - Math.clz32(this.#held);
    const zeros = this.#heldBits - bitsAfterOne - 1;
    this.#held ^= 1 << bitsAfterOne;
    this.#heldBits = bitsAfterOne;
    return zeros;
  }

  #holdByte(): void {
    if (this.#next === this.#end) throw new Error("its Rice code ends before its last pixel");
    this.#held = (this.#held << 8) | this.#bytes[this.#next++];
    this.#heldBits += 8;
  }
}
