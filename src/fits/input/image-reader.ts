import { fileProblemOf, UserError } from "../../base/errors.js";
import type { FrameShape, PixelType } from "../../base/pixels.js";
import type { Arena } from "../../kernels/arena.js";
import { TiledImage } from "../compression/tiled-image.js";
import { openUnwrapped } from "../compression/wrappers.js";
import { FRAME_NAME } from "../frames-table.js";
import { axesOf, bitpixOf, type Hdu, productOf, readHdus } from "../hdu.js";
import { Header } from "../header.js";
import { exactTypeOf, fromFitsOrder, pixelTypeOf, type Scaling, scaleInPlace, scalingOf } from "../pixel-format.js";
import type { ByteSource } from "./byte-source.js";

/** Planes as an uncompressed file stores them: big-endian and unscaled. */
interface StoredPlanes {
  read(plane: number, target: Uint8Array): void;
}

/** An image or cube in a FITS file, read one plane at a time. */
export class FitsImage implements FrameShape {
  readonly width: number;
  readonly height: number;
  readonly planes: number;
  readonly pixelType: PixelType;
  readonly hduIndex: number;
  readonly header: Header;
  /** False for a frame of an MEF recording, which others may follow. */
  readonly isOnlyOne: boolean;
  readonly #scaling: Scaling;
  readonly #isScaled: boolean;
  readonly #storedPlaneBytes: number;
  readonly #stored: StoredPlanes;
  /** Views of the few addresses that planes are read to, so that reading allocates nothing. */
  readonly #targets = new Map<number, Uint8Array>();

  /** `hdu` is a number from 0 or an EXTNAME; by default, the first HDU that holds an image. */
  static open(path: string, arena: Arena, hdu?: string): FitsImage {
    let source: ByteSource | undefined;
    try {
      source = openUnwrapped(path);
      return new FitsImage(path, arena, source, findImage(source, hdu));
    } catch (error) {
      source?.close();
      throw unreadable(path, error);
    }
  }

  /** `isFirst` is false for a later image of an MEF, whose file has been checked with the first. */
  constructor(
    readonly path: string,
    private readonly arena: Arena,
    private readonly source: ByteSource,
    hdu: Hdu,
    isFirst = true,
  ) {
    this.isOnlyOne = nameOfHdu(hdu) !== FRAME_NAME;
    const isTiled = isTileCompressed(hdu);
    const axes = imageAxesOf(hdu);
    this.#scaling = scalingOf(hdu.header, bitpixOf(hdu.header, isTiled ? "ZBITPIX" : "BITPIX"));
    this.#isScaled = exactTypeOf(this.#scaling) === undefined;
    this.pixelType = pixelTypeOf(this.#scaling);
    [this.width, this.height] = axes;
    this.planes = productOf(axes.slice(2));
    this.hduIndex = hdu.index;
    this.header = hdu.header;
    this.#storedPlaneBytes = (this.width * this.height * Math.abs(this.#scaling.bitpix)) / 8;
    this.#stored = isTiled
      ? new TiledImage(source, hdu, axes, this.#scaling)
      : plainPlanes(source, hdu.dataPosition, this.#storedPlaneBytes, isFirst);
  }

  /** Its own header, and behind that the primary one, where programs put what is true of all their extensions. */
  get fullHeader(): Header {
    const [primary] = this.hduIndex === 0 ? [] : readHdus(this.source);
    return primary ? new Header([...this.header.cards, ...primary.header.cards]) : this.header;
  }

  /** What to tell the user if undefined pixels cannot be told from data. */
  get blankRemark(): string | undefined {
    const { blank, bzero, bitpix } = this.#scaling;
    if (blank === undefined || this.#isScaled || bitpix < 0) return undefined;
    return `${this.path} has a BLANK, and integers have no NaN, so its undefined pixels play as ${Number(blank) + bzero}`;
  }

  /** Puts the physical values of a plane (from 0) at an address of the arena. */
  readPlane(plane: number, address: number): void {
    const count = this.width * this.height;
    const storedBytes = this.#storedPlaneBytes;
    let target = this.#targets.get(address);
    if (!target) {
      target = this.arena.bytesAt(address, storedBytes);
      this.#targets.set(address, target);
    }
    try {
      this.#stored.read(plane, target);
      if (plane === this.planes - 1 && this.isOnlyOne) this.source.stream?.checkEnd();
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

export function nameOfHdu({ header, index }: Hdu): string {
  return header.text("EXTNAME") ?? (index === 0 ? "PRIMARY" : "");
}

export function unreadable(path: string, error: unknown): UserError {
  return new UserError(`cannot read ${path}: ${fileProblemOf(error)}`, { cause: error });
}

function plainPlanes(source: ByteSource, dataPosition: number, planeBytes: number, isFirst: boolean): StoredPlanes {
  if (source.stream && isFirst) {
    // A stream's size is not known, and the caller is about to allocate frames: see that one plane is there.
    source.stream.checkReach(dataPosition + planeBytes);
    source.read(new Uint8Array(1), dataPosition + planeBytes - 1);
  }
  return { read: (plane, target) => source.read(target, dataPosition + plane * planeBytes) };
}

export function findImage(source: ByteSource, wanted: string | undefined): Hdu {
  const seen: string[] = [];
  for (const hdu of readHdus(source)) {
    const name = nameOfHdu(hdu);
    const isWanted = wanted === String(hdu.index) || wanted?.toUpperCase() === name.toUpperCase();
    if (wanted !== undefined && !isWanted) {
      seen.push(`${hdu.index} ${name}`.trim());
      continue;
    }
    if (holdsImage(hdu)) return hdu;
    if (isWanted) throw new Error(`HDU ${wanted} holds no image`);
  }
  if (wanted === undefined) throw new Error("it holds no image of two or more axes");
  throw new Error(`it has no HDU ${wanted}, only ${seen.slice(0, 20).join(", ")}`);
}

export function holdsImage(hdu: Hdu): boolean {
  const isImage = hdu.index === 0 || hdu.header.text("XTENSION") === "IMAGE" || isTileCompressed(hdu);
  const axes = imageAxesOf(hdu);
  return isImage && axes.length >= 2 && !axes.includes(0);
}

function isTileCompressed({ header }: Hdu): boolean {
  return header.text("XTENSION") === "BINTABLE" && header.get("ZIMAGE") === true;
}

function imageAxesOf(hdu: Hdu): number[] {
  return isTileCompressed(hdu) ? axesOf(hdu.header, "ZNAXIS") : hdu.axes;
}
