import { type Frame, type FrameShape, ParamError, type PixelArray, UserError } from "envision-fgf";
import { messageOf } from "../../src/base/errors.js";
import { byteLengthOf } from "../../src/base/pixels.js";
import { FitsImage } from "../../src/fits/image-reader.js";
import type { Scratch } from "./scratch.js";

export type Size = Pick<FrameShape, "width" | "height">;

/** An image that owns its pixels. */
export interface LoadedImage extends FrameShape {
  path: string;
  pixels: PixelArray;
}

export function isSameSize(one: Size, other: Size): boolean {
  return one.width === other.width && one.height === other.height;
}

export function describeSize({ width, height }: Size): string {
  return `${width} x ${height}`;
}

/** The FITS image that a parameter names. */
export class ImageFile {
  #image: LoadedImage | undefined;

  /** `staging` is needed only during `load`, so several files may share it. */
  constructor(
    private readonly param: string,
    private readonly staging: Scratch,
  ) {}

  /**
   * Undefined for the path "". The file is read only if the path is new, so a write to another parameter does not
   * depend on its still being there. Throws a `ParamError` unless it has one of the sizes.
   */
  load(path: string, sizes: Size[]): LoadedImage | undefined {
    if (path === "") this.#image = undefined;
    else if (path === this.#image?.path) this.#checkSize(this.#image, 1, sizes);
    else this.#image = this.#read(path, sizes);
    return this.#image;
  }

  #read(path: string, sizes: Size[]): LoadedImage {
    const { arena } = this.staging;
    let file: FitsImage | undefined;
    try {
      file = FitsImage.open(path, arena);
      this.#checkSize(file, file.planes, sizes);
      const { width, height, pixelType } = file;
      const address = this.staging.reserve(byteLengthOf(file));
      file.readPlane(0, address);
      return { path, width, height, pixelType, pixels: arena.pixelsAt(pixelType, address, width * height).slice() };
    } catch (error) {
      throw error instanceof ParamError ? error : this.#refusal(messageOf(error), sizes);
    } finally {
      file?.close();
    }
  }

  #checkSize(image: Size & { path: string }, planes: number, sizes: Size[]): void {
    if (planes === 1 && sizes.some((size) => isSameSize(size, image))) return;
    throw this.#refusal(`${image.path} is ${describeSize(image)}${planes === 1 ? "" : ` x ${planes}`}`, sizes);
  }

  #refusal(cause: string, sizes: Size[]): ParamError {
    const wanted = [...new Set(sizes.map(describeSize))].join(" or ");
    return new ParamError(this.param, `${cause}; ${this.param} has to be a FITS image of ${wanted} pixels`);
  }
}

/** The index of the image's pixel that lies under the frame's first. Throws if the image does not cover the frame. */
export function indexUnder(frame: Frame, image: LoadedImage, fullSize: Size): number {
  if (isSameSize(frame, image)) return 0;
  const { offsetX, offsetY, binX, binY } = frame;
  const isInside =
    offsetX >= 0 && offsetY >= 0 && offsetX + frame.width <= image.width && offsetY + frame.height <= image.height;
  if (isSameSize(image, fullSize) && binX === 1 && binY === 1 && isInside) return offsetY * image.width + offsetX;
  throw new UserError(
    `${image.path} is ${describeSize(image)}, which does not fit a frame of ${describeSize(frame)} at ` +
      `(${offsetX}, ${offsetY}), binned ${binX} x ${binY}: give a file of the frame's size`,
  );
}
