// FITS for plugins and scripts: a whole image at a time, in memory of its own.
import { randomUUID } from "node:crypto";
import { closeSync, existsSync, openSync, renameSync, rmSync } from "node:fs";
import { codeOf, fileProblemOf, UserError } from "../base/errors.js";
import { type ChipPlace, UPRIGHT } from "../base/geometry.js";
import { JsonNumber } from "../base/input/json.js";
import {
  byteLengthOf,
  describeBytes,
  type FrameShape,
  PIXEL_TYPE_NAMES,
  PIXEL_TYPES,
  type PixelArray,
  type PixelType,
  pixelCountOf,
  shapeOf,
} from "../base/pixels.js";
import { Arena } from "../kernels/arena.js";
import { Scratch } from "../kernels/scratch.js";
import { exposureCards, exposureTimeCard } from "./cards.js";
import { CubeWriter } from "./cube-writer.js";
import type { CardValue } from "./header.js";
import { FitsImage } from "./input/image-reader.js";
import { keywordNamed } from "./keyword-rules.js";
import { formatKeywords, type KeywordInput, mergeCards } from "./keywords.js";
import { placeCards, placeIn } from "./place-cards.js";
import { exposureIn } from "./times.js";

const MAX_READ_BYTES = 2 ** 31;

/** An image or a cube. It has the place on the chip and the exposure time only if its header states them. */
export interface FitsContent extends FrameShape, Partial<ChipPlace> {
  planes: number;
  /** Physical values, row by row and plane by plane. */
  pixels: PixelArray;
  exposureSeconds?: number;
  /** The values of its header. A HIERARCH card has the words after HIERARCH, such as `ESO DET NAME`. */
  header: Record<string, CardValue>;
}

/** A frame will do, and so will what `readFits` gave. */
export interface ImageToWrite extends Partial<ChipPlace> {
  width: number;
  height: number;
  /** One plane or several. */
  pixels: ArrayLike<number>;
  /** By default that of a typed array, and else float64. */
  pixelType?: PixelType;
  exposureSeconds?: number;
  startSeconds?: number;
  /** Further cards. A name that begins with `ESO ` makes a HIERARCH card. */
  keywords?: Record<string, CardValue>;
}

let tools: { staging: Scratch; writer: CubeWriter } | undefined;

function toolsOfThread(): NonNullable<typeof tools> {
  if (tools) return tools;
  const arena = new Arena();
  tools = { staging: new Scratch(arena), writer: new CubeWriter(arena) };
  return tools;
}

/** A view of a plane's physical values, which holds until `staging` is used again. */
export function stagePlane(image: FitsImage, plane: number, staging: Scratch): PixelArray {
  const address = staging.reserve(byteLengthOf(image));
  image.readPlane(plane, address);
  return staging.arena.pixelsAt(image.pixelType, address, pixelCountOf(image));
}

/** Reads the first image of a file, or that of an HDU by its number or name. With `plane`, from 0, only that plane. */
export function readFits(path: string, { hdu, plane }: { hdu?: number | string; plane?: number } = {}): FitsContent {
  const { staging } = toolsOfThread();
  const image = FitsImage.open(path, staging.arena, hdu?.toString());
  try {
    if (plane !== undefined && !(Number.isInteger(plane) && plane >= 0 && plane < image.planes))
      throw new UserError(`${path} has no plane ${plane}, only 0 to ${image.planes - 1}`);
    const planes = plane === undefined ? image.planes : 1;
    const bytes = planes * byteLengthOf(image);
    if (bytes > MAX_READ_BYTES) throw new UserError(`${path} holds ${describeBytes(bytes)}; read it plane by plane`);
    const pixels = new PIXEL_TYPES[image.pixelType].array(planes * pixelCountOf(image));
    for (let index = 0; index < planes; index++)
      pixels.set(stagePlane(image, plane ?? index, staging), index * pixelCountOf(image));
    return {
      ...shapeOf(image),
      ...placeIn(image.header, image.width, image.height),
      planes,
      pixels,
      exposureSeconds: exposureIn(image.fullHeader),
      header: Object.fromEntries(image.header.entries()),
    };
  } finally {
    image.close();
  }
}

function keywordOf([name, value]: [string, CardValue]): KeywordInput {
  const isNumber = typeof value === "bigint" || Number.isFinite(value);
  return keywordNamed(name, isNumber ? new JsonNumber(String(value)) : value);
}

function cardsOf(image: ImageToWrite): string[] {
  const { width, height, offsetX, offsetY = 0, binX = 1, binY = 1, exposureSeconds = Number.NaN, startSeconds } = image;
  const orientation = "orientation" in image ? image.orientation : UPRIGHT;
  return mergeCards(
    exposureSeconds >= 0 ? [exposureTimeCard(exposureSeconds)] : [],
    exposureCards(startSeconds ?? Number.NaN, exposureSeconds),
    offsetX === undefined ? [] : placeCards({ width, height, offsetX, offsetY, binX, binY, orientation }, "DET"),
    formatKeywords(Object.entries(image.keywords ?? {}).map(keywordOf)),
  );
}

function writePlanes(path: string, { pixels }: ImageToWrite, shape: FrameShape, cards: string[]): void {
  const { staging, writer } = toolsOfThread();
  const count = pixelCountOf(shape);
  const address = staging.reserve(byteLengthOf(shape));
  const plane = staging.arena.pixelsAt(shape.pixelType, address, count);
  const descriptor = openSync(path, "wx");
  try {
    writer.begin(descriptor, shape, cards, pixels.length > count);
    for (let first = 0; first < pixels.length; first += count) {
      for (let index = 0; index < count; index++) plane[index] = pixels[first + index];
      writer.append(address);
    }
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  writer.finish();
}

/** Writes an image or a cube, whole or not at all. It replaces a file only with `overwrite`. */
export function writeFits(path: string, image: ImageToWrite, { overwrite = false } = {}): void {
  const { width, height, pixels } = image;
  const ownType = PIXEL_TYPE_NAMES.find((name) => pixels instanceof PIXEL_TYPES[name].array);
  const { pixelType = ownType ?? "float64" } = image;
  if (![width, height, pixels.length / (width * height)].every((count) => Number.isInteger(count) && count > 0))
    throw new UserError(`cannot write ${path}: ${pixels.length} pixels make no whole planes of ${width} x ${height}`);
  if (!overwrite && existsSync(path))
    throw new UserError(`${path} exists; choose another name, or give overwrite: true`);
  const draft = `${path}.${randomUUID().slice(0, 8)}.tmp`;
  try {
    writePlanes(draft, image, { width, height, pixelType }, cardsOf(image));
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw codeOf(error) ? new UserError(`cannot write ${path}: ${fileProblemOf(error)}`) : error;
  }
}
