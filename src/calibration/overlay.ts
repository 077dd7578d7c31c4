// Lays a calibration image under frames: which of its pixels belongs to which of theirs.

import { ParamError } from "../base/errors.js";
import { type ComingFrames, describeGeometry, fromChip, type Geometry, toChip, UPRIGHT } from "../base/geometry.js";
import type { PixelArray } from "../base/pixels.js";
import {
  describeSize,
  type ImageInfo,
  type ImageRules,
  isSameSize,
  type LoadedImage,
  type Size,
  sizeRules,
} from "./image-file.js";

/** Indices into the image: that under the frame's first pixel, and the steps to the next column and the next row. */
export interface Overlay {
  first: number;
  stepX: number;
  stepY: number;
  /** How many of the image's columns and rows lie under one pixel of the frame. */
  blockWidth: number;
  blockHeight: number;
}

export interface OverlayOptions {
  /** An image of this size whose header states no place is taken for one of the whole chip. */
  chip: Size;
  /** Whether the frames may be binned more coarsely than the image. */
  followsBinning?: boolean;
}

function byPlace(image: Geometry, frame: Geometry, followsBinning: boolean): Overlay | undefined {
  const ratios = [frame.binX / image.binX, frame.binY / image.binY];
  if (!ratios.every((ratio) => ratio === 1 || (followsBinning && Number.isInteger(ratio)))) return undefined;
  const [blockWidth, blockHeight] = image.orientation?.swapsAxes ? ratios.reverse() : ratios;
  const cornerUnder = (x: number, y: number): number[] => {
    const position = { x, y };
    fromChip(image, toChip(frame, position, position), position);
    return [position.x - (blockWidth + 1) / 2, position.y - (blockHeight + 1) / 2];
  };
  const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-6;
  const isInside = ([column, row]: number[]): boolean =>
    [column, row].every((value) => isWhole(value) && value > -0.5) &&
    column + blockWidth < image.width + 0.5 &&
    row + blockHeight < image.height + 0.5;
  if (!isInside(cornerUnder(1, 1)) || !isInside(cornerUnder(frame.width, frame.height))) return undefined;
  const [first, right, below] = [cornerUnder(1, 1), cornerUnder(2, 1), cornerUnder(1, 2)].map(
    ([column, row]) => Math.round(row) * image.width + Math.round(column),
  );
  return { first, stepX: right - first, stepY: below - first, blockWidth, blockHeight };
}

/** Undefined if the image does not cover the frames. */
function overlayOf(
  image: ImageInfo,
  frame: Geometry,
  { chip, followsBinning = false }: OverlayOptions,
): Overlay | undefined {
  const { width, height, place } = image;
  if (place && frame.orientation) {
    // A file that does not say how it is flipped was presumably taken where it is used.
    const orientation = place.orientation ?? frame.orientation;
    return byPlace({ width, height, ...place, orientation }, frame, followsBinning);
  }
  if (isSameSize(image, frame)) return { first: 0, stepX: 1, stepY: width, blockWidth: 1, blockHeight: 1 };
  const wholeChip = { width, height, offsetX: 0, offsetY: 0, binX: 1, binY: 1, orientation: UPRIGHT };
  return isSameSize(image, chip) ? byPlace(wholeChip, frame, followsBinning) : undefined;
}

function describeMisfit(image: ImageInfo, frames: readonly Geometry[]): string {
  const own = image.place ? describeGeometry({ ...image, ...image.place }) : describeSize(image);
  return `${image.path} is ${own}, which does not cover frames of ${[...new Set(frames.map(describeGeometry))].join(" or ")}`;
}

/** Throws a `ParamError` if the image does not cover the frames. */
export function requireOverlay(param: string, image: ImageInfo, frame: Geometry, options: OverlayOptions): Overlay {
  const overlay = overlayOf(image, frame, options);
  if (!overlay) throw new ParamError(param, describeMisfit(image, [frame]));
  return overlay;
}

/** The rules for an image that has to serve the frames in force, or those to come. */
export function overlayRules(coming: readonly ComingFrames[], options: OverlayOptions): ImageRules {
  const bySize = sizeRules([...coming, options.chip]);
  return {
    wanted: bySize.wanted,
    problemOf(image: ImageInfo): string | undefined {
      if (coming.some((frames) => overlayOf(image, frames, options))) return undefined;
      // One of the whole chip is good for a later setup. If it does not suit the next one, that is refused.
      if (!image.place || isSameSize(image, options.chip)) return bySize.problemOf(image);
      return coming.every(({ isCertain }) => isCertain) ? describeMisfit(image, coming) : undefined;
    },
  };
}

/** Copies the image's pixels that lie under a frame. Of a block it takes one that is not 0, if there is one. */
export function cutOut(
  { pixels, width: stride }: LoadedImage,
  overlay: Overlay,
  { width, height }: Size,
  target: PixelArray,
): void {
  const { first, stepX, stepY, blockWidth, blockHeight } = overlay;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const corner = first + x * stepX + y * stepY;
      let value = pixels[corner];
      for (let within = 1; value === 0 && within < blockWidth * blockHeight; within++)
        value = pixels[corner + (within % blockWidth) + stride * Math.floor(within / blockWidth)];
      target[y * width + x] = value;
    }
  }
}
