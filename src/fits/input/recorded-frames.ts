// What a file says of its frames beside their pixels, so that they can go through a pipeline again as they came.
import { BAYER_PATTERNS, type BayerPattern, patternFrom } from "../../base/bayer.js";
import { UserError } from "../../base/errors.js";
import { type ChipPlace, UPRIGHT } from "../../base/geometry.js";
import type { FrameColumns } from "../frames-table.js";
import type { CardValue, Header } from "../header.js";
import { placeIn } from "../place-cards.js";
import { exposureIn, startIn } from "../times.js";
import type { FitsFile } from "./fits-file.js";
import type { FitsImage } from "./image-reader.js";

export interface FrameFacts extends ChipPlace {
  /** This field and the next two are NaN where the file does not say. */
  exposureSeconds: number;
  startSeconds: number;
  saturationAdu: number;
  bayerPattern: BayerPattern | undefined;
  unit: string | undefined;
  chip: { width: number; height: number } | undefined;
}

const UNPLACED = { offsetX: 0, offsetY: 0, binX: 1, binY: 1 };

export function saturationIn(header: Header): number | undefined {
  const level = header.get("SATURATE");
  return typeof level === "number" && level > 0 ? level : undefined;
}

/** BAYERPAT begins at the top of the picture, which under this ROWORDER is the last row in the file. */
export function isBottomUp(header: Header): boolean {
  return header.text("ROWORDER")?.toUpperCase() === "BOTTOM-UP";
}

function mosaicIn(header: Header, height: number): BayerPattern | undefined {
  const [x, y] = ["XBAYROFF", "YBAYROFF"].map((keyword) => Math.abs(Math.trunc(Number(header.get(keyword)))) || 0);
  const stated = BAYER_PATTERNS.find((pattern) => pattern === header.text("BAYERPAT")?.trim().toUpperCase());
  return patternFrom(stated, x, y + (isBottomUp(header) ? height - 1 : 0));
}

/** `image` is the file's first. */
export function factsOf(image: FitsImage): FrameFacts {
  const header = image.fullHeader;
  const ours = (name: string): CardValue | undefined =>
    [...header.entries()].find(
      ([keyword]) => /^ESO \S+ /.test(keyword) && keyword.replace(/^ESO \S+ /, "") === name,
    )?.[1];
  const place = placeIn(header, image.width, image.height);
  const width = ours("CHIP NX");
  const height = ours("CHIP NY");
  return {
    ...(place ?? UNPLACED),
    orientation: ours("WIN AXES") === "NONE" ? undefined : (place?.orientation ?? UPRIGHT),
    exposureSeconds: exposureIn(header) ?? Number.NaN,
    startSeconds: startIn(header),
    saturationAdu: saturationIn(header) ?? Number.NaN,
    bayerPattern: mosaicIn(header, image.height),
    unit: header.text("BUNIT"),
    chip: [width, height].every((side) => Number.isInteger(side) && Number(side) > 0)
      ? { width: Number(width), height: Number(height) }
      : undefined,
  };
}

/** Undefined for a file without FRAMES. Throws if that has not a row for each of its frames. */
export function frameColumnsOf(file: FitsFile, frames: number): FrameColumns | undefined {
  const columns = file.readFrames();
  if (columns && columns.numbers.length !== frames)
    throw new UserError(`${file.path} has ${frames} frames, and its table FRAMES has ${columns.numbers.length} rows`);
  return columns;
}
