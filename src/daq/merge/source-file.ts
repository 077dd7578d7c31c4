import { fileProblemOf, UserError } from "../../base/errors.js";
import { MIB } from "../../base/pixels.js";
import { addSum, sumOfBlocks } from "../../fits/checksum.js";
import { openUnwrapped } from "../../fits/compression/wrappers.js";
import { type Hdu, readHdus } from "../../fits/hdu.js";
import { BLOCK_BYTES, CARD_BYTES, paddedToBlock } from "../../fits/header.js";
import type { ByteSource } from "../../fits/input/byte-source.js";
import { Arena } from "../../kernels/arena.js";

/** The most that the checksum's kernel takes, and small enough to stay in the cache between reading and writing. */
const CHUNK_BYTES = MIB / 2;

/** A fault of one input file. */
export class SourceFileError extends UserError {
  constructor(
    readonly path: string,
    readonly problem: string,
  ) {
    super(`cannot merge ${path}: ${problem}`);
  }
}

/** Reads the input files, one at a time and through one buffer. */
export class SourceFiles {
  readonly #arena = new Arena();
  readonly #address = this.#arena.allocate(CHUNK_BYTES + BLOCK_BYTES);
  #open: { path: string; source: ByteSource } | undefined;

  *hdusOf(path: string): Generator<Hdu> {
    const hdus = readHdus(this.#sourceOf(path));
    for (let end = 0; ; ) {
      const hdu: Hdu | undefined = this.#guarded(path, () => hdus.next().value);
      if (!hdu) return this.#guarded(path, () => this.#checkEnd(this.#sourceOf(path), end));
      end = hdu.dataPosition + paddedToBlock(hdu.dataBytes);
      yield hdu;
    }
  }

  /** Gives the HDU's data with their padding to `take`, and returns their sum. Throws if its DATASUM is another. */
  readData(path: string, hdu: Hdu, take: (chunk: Uint8Array) => void): number {
    const { dataPosition, dataBytes, header } = hdu;
    const source = this.#sourceOf(path);
    let sum = 0;
    for (let done = 0; done < dataBytes; done += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, dataBytes - done);
      const padding = done + length === dataBytes ? paddedToBlock(dataBytes) - dataBytes : 0;
      const chunk = this.#arena.bytesAt(this.#address, length + padding);
      this.#guarded(path, () => source.read(chunk.subarray(0, length), dataPosition + done));
      chunk.fill(header.text("XTENSION") === "TABLE" ? 0x20 : 0, length);
      sum = addSum(sum, this.#arena.kernels.sumWords(this.#address, chunk.length));
      take(chunk);
    }
    const stated = String(header.get("DATASUM") ?? "").trim();
    // In ones' complement, a word of ones is zero too.
    if (/^\d+$/.test(stated) && Number(stated) % 0xffff_ffff !== (sum >>> 0) % 0xffff_ffff)
      throw new SourceFileError(path, `the data of HDU ${hdu.index} do not match their checksum DATASUM`);
    return sum;
  }

  /** Throws unless every HDU agrees with its DATASUM and its CHECKSUM. */
  verify(path: string): void {
    for (const hdu of this.hdusOf(path)) {
      const header = Buffer.alloc(paddedToBlock((hdu.header.cards.length + 1) * CARD_BYTES));
      this.#guarded(path, () => this.#sourceOf(path).read(header, hdu.dataPosition - header.length));
      const sum = addSum(
        sumOfBlocks(header),
        this.readData(path, hdu, () => {}),
      );
      if (hdu.header.text("CHECKSUM") && sum !== -1)
        throw new SourceFileError(path, `the header of HDU ${hdu.index} does not match its CHECKSUM`);
    }
  }

  close(): void {
    this.#open?.source.close();
    this.#open = undefined;
  }

  #sourceOf(path: string): ByteSource {
    if (this.#open?.path === path) return this.#open.source;
    this.close();
    this.#open = { path, source: this.#guarded(path, () => openUnwrapped(path)) };
    return this.#open.source;
  }

  /** Anything but padding behind the last HDU may be an extension whose first card is damaged. */
  #checkEnd(source: ByteSource, end: number): void {
    if (source.stream) return void source.stream.checkEnd();
    const rest = Buffer.alloc(Math.max(0, Math.min(BLOCK_BYTES, source.size - end)));
    source.read(rest, end);
    if (/[^\0\s]/.test(rest.toString("latin1"))) throw new Error(`what follows byte ${end} is no extension`);
  }

  #guarded<Result>(path: string, action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw Object.assign(new SourceFileError(path, fileProblemOf(error)), { cause: error });
    }
  }
}
