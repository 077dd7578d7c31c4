import type { Arena } from "../../kernels/arena.js";
import { addSum, sumOfBlocks } from "../checksum.js";
import { openUnwrapped } from "../compression/wrappers.js";
import { FRAME_NAME, type FrameColumns, isFramesTable, readFramesTable } from "../frames-table.js";
import { type Hdu, readHdus } from "../hdu.js";
import { BLOCK_BYTES, type Header, paddedToBlock } from "../header.js";
import type { ByteSource } from "./byte-source.js";
import { FitsImage, findImage, holdsImage, nameOfHdu, unreadable } from "./image-reader.js";

const MAX_LISTED_HDUS = 10;
const SUM_CHUNK_BYTES = 256 * BLOCK_BYTES;

/** A file with all that plays of it: one image or cube, or each frame of an MEF recording. */
export class FitsFile {
  readonly #source: ByteSource;
  readonly #first: Hdu;
  readonly #isMef: boolean;

  /** `hdu` is a number from 0 or an EXTNAME. By default it is the first HDU that holds an image. */
  constructor(
    readonly path: string,
    private readonly hdu?: string,
  ) {
    this.#source = this.#guarded(() => openUnwrapped(path));
    try {
      this.#first = this.#guarded(() => findImage(this.#source, hdu));
    } catch (error) {
      this.close();
      throw error;
    }
    this.#isMef = nameOfHdu(this.#first) === FRAME_NAME && hdu !== String(this.#first.index);
  }

  /** The header of the image, and before it that of the primary HDU if that is another. */
  get headers(): Header[] {
    const [primary] = this.#first.index === 0 ? [] : readHdus(this.#source);
    return [...(primary ? [primary.header] : []), this.#first.header];
  }

  /** They read through this file, and are not to be closed. */
  *images(arena: Arena): Generator<FitsImage> {
    yield this.#guarded(() => new FitsImage(this.path, arena, this.#source, this.#first));
    if (!this.#isMef) return;
    const hdus = readHdus(this.#source, this.#first);
    for (;;) {
      const frame: Hdu | undefined = this.#guarded(() => hdus.next().value);
      if (!frame) return;
      if (nameOfHdu(frame) === FRAME_NAME && holdsImage(frame))
        yield this.#guarded(() => new FitsImage(this.path, arena, this.#source, frame, false));
    }
  }

  /** What to tell a user who may not know that the file has further images. */
  get choiceRemark(): string | undefined {
    // In a stream, looking would mean inflating all of it.
    if (this.#isMef || this.hdu !== undefined || this.#source.stream) return undefined;
    const nameOf = (hdu: Hdu): string => `${hdu.index}${nameOfHdu(hdu) && ` (${nameOfHdu(hdu)})`}`;
    const others: string[] = [];
    try {
      for (const hdu of readHdus(this.#source, this.#first))
        if (holdsImage(hdu) && others.push(nameOf(hdu)) === MAX_LISTED_HDUS) break;
    } catch {
      // Damage behind the image does not keep it from playing.
    }
    if (others.length === 0) return undefined;
    return `${this.path} has several images, and HDU ${nameOf(this.#first)} plays; choose ${others.join(" or ")} with --hdu or sim.hdu`;
  }

  /** Undefined if it has no FRAMES. */
  readFrames(): FrameColumns | undefined {
    return this.#guarded(() => {
      for (const hdu of readHdus(this.#source, this.#first))
        if (isFramesTable(hdu)) return readFramesTable(this.#source, hdu);
    });
  }

  /** The FITS DATASUM of the image, from its bytes and not from its header. */
  sumData(onProgress: () => void): number {
    const { dataPosition, dataBytes } = this.#first;
    let sum = 0;
    for (let done = 0; done < dataBytes; done += SUM_CHUNK_BYTES) {
      const length = Math.min(SUM_CHUNK_BYTES, dataBytes - done);
      const chunk = Buffer.alloc(paddedToBlock(length));
      this.#guarded(() => this.#source.read(chunk.subarray(0, length), dataPosition + done));
      sum = addSum(sum, sumOfBlocks(chunk));
      onProgress();
    }
    return sum >>> 0;
  }

  close(): void {
    this.#source.close();
  }

  #guarded<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw unreadable(this.path, error);
    }
  }
}
