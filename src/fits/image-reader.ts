import { fileProblemOf, UserError } from "../base/errors.js";
import type { FrameShape, PixelType } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { type ByteSource, openFileSource } from "./byte-source.js";
import { type Hdu, productOf, readHdus } from "./hdu.js";
import { exactTypeOf, fromFitsOrder, pixelTypeOf, type Scaling, scaleInPlace } from "./pixel-format.js";

/** An image or cube in a FITS file, read one plane at a time. */
export class FitsImage implements FrameShape {
  readonly width: number;
  readonly height: number;
  readonly planes: number;
  readonly pixelType: PixelType;
  readonly hduIndex: number;
  readonly #scaling: Scaling;
  readonly #isScaled: boolean;
  /** Views of the few addresses that planes are read to, so that reading allocates nothing. */
  readonly #targets = new Map<number, Uint8Array>();

  /** `hdu` is a number from 0 or an EXTNAME; by default, the first HDU that holds an image. */
  static open(path: string, arena: Arena, hdu?: string): FitsImage {
    let source: ByteSource | undefined;
    try {
      source = openFileSource(path);
      return new FitsImage(path, arena, source, findImage(source, hdu));
    } catch (error) {
      source?.close();
      throw unreadable(path, error);
    }
  }

  private constructor(
    readonly path: string,
    private readonly arena: Arena,
    private readonly source: ByteSource,
    private readonly hdu: Hdu,
  ) {
    const { header, axes } = hdu;
    const blank = header.get("BLANK");
    this.#scaling = {
      bitpix: header.number("BITPIX"),
      bscale: header.number("BSCALE", 1),
      bzero: header.number("BZERO", 0),
      blank: typeof blank === "bigint" || Number.isInteger(blank) ? BigInt(blank as number) : undefined,
    };
    this.#isScaled = exactTypeOf(this.#scaling) === undefined;
    this.pixelType = pixelTypeOf(this.#scaling);
    [this.width, this.height] = axes;
    this.planes = productOf(axes.slice(2));
    this.hduIndex = hdu.index;
  }

  /** Puts the physical values of a plane (from 0) at an address of the arena. */
  readPlane(plane: number, address: number): void {
    const count = this.width * this.height;
    const storedBytes = (count * Math.abs(this.#scaling.bitpix)) / 8;
    let target = this.#targets.get(address);
    if (!target) {
      target = this.arena.bytesAt(address, storedBytes);
      this.#targets.set(address, target);
    }
    try {
      this.source.read(target, this.hdu.dataPosition + plane * storedBytes);
    } catch (error) {
      throw unreadable(this.path, error);
    }
    if (this.#isScaled) scaleInPlace(this.arena.view, address, count, this.#scaling);
    else fromFitsOrder(this.arena.kernels, address, storedBytes, this.pixelType);
  }

  close(): void {
    this.source.close();
  }
}

function unreadable(path: string, error: unknown): UserError {
  return new UserError(`cannot read ${path}: ${fileProblemOf(error)}`);
}

function findImage(source: ByteSource, wanted: string | undefined): Hdu {
  const seen: string[] = [];
  for (const hdu of readHdus(source)) {
    const name = hdu.header.text("EXTNAME") ?? (hdu.index === 0 ? "PRIMARY" : "");
    const isWanted = wanted === String(hdu.index) || wanted?.toUpperCase() === name.toUpperCase();
    if (wanted !== undefined && !isWanted) {
      seen.push(`${hdu.index} ${name}`.trim());
      continue;
    }
    if (hdu.header.get("ZIMAGE") === true) throw new Error("its image is tile-compressed; unpack it with funpack");
    if (holdsImage(hdu)) return hdu;
    if (isWanted) throw new Error(`HDU ${wanted} holds no image`);
  }
  if (wanted === undefined) throw new Error("it holds no image of two or more axes");
  throw new Error(`it has no HDU ${wanted}, only ${seen.slice(0, 20).join(", ")}`);
}

function holdsImage({ index, header, axes }: Hdu): boolean {
  return (index === 0 || header.text("XTENSION") === "IMAGE") && axes.length >= 2 && !axes.includes(0);
}
