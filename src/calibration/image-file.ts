import { messageOf, ParamError } from "../base/errors.js";
import type { ChipPlace } from "../base/geometry.js";
import { type FrameShape, type PixelArray, shapeOf } from "../base/pixels.js";
import { FitsImage } from "../fits/input/image-reader.js";
import { saturationIn } from "../fits/input/recorded-frames.js";
import { placeIn } from "../fits/place-cards.js";
import { exposureIn } from "../fits/times.js";
import { stagePlane } from "../fits/whole-files.js";
import type { Scratch } from "../kernels/scratch.js";

export type Size = Pick<FrameShape, "width" | "height">;

/** What a file's header says of its image. */
export interface ImageInfo extends FrameShape {
  path: string;
  /** Its orientation is undefined where the header does not state one. */
  place: ChipPlace | undefined;
  exposureSeconds: number | undefined;
  saturationAdu: number | undefined;
}

/** An image that owns its pixels. */
export interface LoadedImage extends ImageInfo {
  pixels: PixelArray;
}

export interface ImageRules {
  /** What the file has to be, as in "a FITS image of 8 x 8 pixels". */
  wanted: string;
  /** Why the image is refused, if it is. */
  problemOf(image: ImageInfo): string | undefined;
  /** Makes one image of a cube's planes. Without this, a cube is refused. */
  combine?(planes: Iterable<PixelArray>, image: ImageInfo): PixelArray;
}

export function isSameSize(one: Size, other: Size): boolean {
  return one.width === other.width && one.height === other.height;
}

export function describeSize({ width, height }: Size): string {
  return `${width} x ${height}`;
}

/** The rules for an image of one of some sizes, wherever it was taken. */
export function sizeRules(sizes: readonly Size[]): ImageRules {
  return {
    wanted: `a FITS image of ${[...new Set(sizes.map(describeSize))].join(" or ")} pixels`,
    problemOf: (image) =>
      sizes.some((size) => isSameSize(size, image)) ? undefined : `${image.path} is ${describeSize(image)}`,
  };
}

function* planesOf(file: FitsImage, staging: Scratch): Generator<PixelArray> {
  for (let plane = 0; plane < file.planes; plane++) yield stagePlane(file, plane, staging);
}

/** Throws a `ParamError` if the file cannot be read, or breaks the rules. `staging` is needed only meanwhile. */
export function loadImage(param: string, path: string, rules: ImageRules, staging: Scratch): LoadedImage {
  let file: FitsImage | undefined;
  try {
    file = FitsImage.open(path, staging.arena);
    const header = file.fullHeader;
    const place = placeIn(file.header, file.width, file.height);
    const saturationAdu = saturationIn(header);
    const info = { ...shapeOf(file), path, place, exposureSeconds: exposureIn(header), saturationAdu };
    const isCube = file.planes > 1;
    const problem =
      isCube && !rules.combine ? `${path} is ${describeSize(file)} x ${file.planes}` : rules.problemOf(info);
    if (problem) throw new Error(problem);
    const pixels =
      isCube && rules.combine ? rules.combine(planesOf(file, staging), info) : stagePlane(file, 0, staging).slice();
    return { ...info, pixels };
  } catch (error) {
    throw error instanceof ParamError ? error : refusal(param, messageOf(error), rules);
  } finally {
    file?.close();
  }
}

export function refusal(param: string, cause: string, { wanted }: ImageRules): ParamError {
  return new ParamError(param, `${cause}; ${param} has to be ${wanted}`);
}

/** The FITS image that a parameter names. */
export class ImageFile {
  image: LoadedImage | undefined;
  /** The image before the last change. A refused write puts the former values back, and its file may be gone by then. */
  #former: LoadedImage | undefined;

  constructor(
    readonly param: string,
    private readonly staging: Scratch,
  ) {}

  /**
   * Undefined for the path "". The file is read and checked only if the path is new, so that a write to another
   * parameter does not depend on its still being there, or still fitting the frames.
   */
  load(path: string, rules: ImageRules): LoadedImage | undefined {
    const { image } = this;
    const former = this.#former;
    if (path === (image?.path ?? "")) return image;
    if (path === "") this.image = undefined;
    else this.image = path === former?.path ? former : loadImage(this.param, path, rules, this.staging);
    this.#former = image;
    return this.image;
  }

  /** Call it once all parameters have been accepted. */
  confirm(): void {
    this.#former = undefined;
  }
}
