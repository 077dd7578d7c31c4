// A frame as a NATS message: its little-endian pixels, described by these headers.

import { BAYER_PATTERNS, type BayerPattern } from "../base/bayer.js";
import { UserError } from "../base/errors.js";
import { type ChipPlace, ORIENTATIONS, orientationIndexOf, UPRIGHT } from "../base/geometry.js";
import { byteLengthOf, describeShape, type FrameShape, PIXEL_TYPE_NAMES } from "../base/pixels.js";
import { keysOf } from "../base/types.js";

/** More than the headers of any frame take. They count towards the server's `max_payload`. */
export const HEADER_ROOM_BYTES = 512;

export interface FrameDescription extends FrameShape, ChipPlace {
  number: number;
  timeSeconds: number;
  startSeconds: number;
  exposureSeconds: number;
  cameraTimeSeconds: number;
  saturationAdu: number;
  bayerPattern: BayerPattern | undefined;
}

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
const isOffset = (value: number): boolean => isCount(value) && value < 2 ** 31;
const isSize = (value: number): boolean => isOffset(value) && value > 0;

/** Each number's header, its check, and for an optional one the value that its absence stands for. */
const NUMBERS = {
  number: ["Fgf-Number", isCount],
  timeSeconds: ["Fgf-Time", Number.isFinite],
  width: ["Fgf-Width", isSize],
  height: ["Fgf-Height", isSize],
  startSeconds: ["Fgf-Start", Number.isFinite, Number.NaN],
  exposureSeconds: ["Fgf-Exposure", Number.isFinite, Number.NaN],
  cameraTimeSeconds: ["Fgf-Camera-Time", Number.isFinite, Number.NaN],
  saturationAdu: ["Fgf-Saturation", Number.isFinite, Number.POSITIVE_INFINITY],
  offsetX: ["Fgf-Offset-X", isOffset, 0],
  offsetY: ["Fgf-Offset-Y", isOffset, 0],
  binX: ["Fgf-Bin-X", isSize, 1],
  binY: ["Fgf-Bin-Y", isSize, 1],
} satisfies Record<string, [string, (value: number) => boolean, number?]>;

const NUMBER_FIELDS = keysOf(NUMBERS);
const TYPE = "Fgf-Type";
const BAYER = "Fgf-Bayer";
const ORIENTATION = "Fgf-Orientation";
const NO_IMAGE = "none";

export function writeHeaders(frame: Readonly<FrameDescription>, set: (name: string, value: string) => void): void {
  for (const field of NUMBER_FIELDS) {
    const [name, , absent] = NUMBERS[field];
    if (!Object.is(frame[field], absent)) set(name, String(frame[field]));
  }
  const { pixelType, bayerPattern, orientation } = frame;
  set(TYPE, pixelType);
  if (bayerPattern) set(BAYER, bayerPattern);
  const turn = orientation && orientationIndexOf(orientation.reversesX, orientation.reversesY, orientation.swapsAxes);
  if (turn !== 0) set(ORIENTATION, String(turn ?? NO_IMAGE));
}

/** `get` gives "" for a header that is missing. Throws unless the message is a whole frame. */
export function readHeaders(get: (name: string) => string, bodyBytes: number): FrameDescription {
  const refuse = (name: string): never => {
    throw new UserError(get(name) ? `its ${name} is ${JSON.stringify(get(name).slice(0, 40))}` : `it has no ${name}`);
  };
  const numbers = NUMBER_FIELDS.map((field) => {
    const [name, isValid, absent] = NUMBERS[field];
    const text = get(name).trim();
    return [field, text === "" ? (absent ?? refuse(name)) : isValid(Number(text)) ? Number(text) : refuse(name)];
  });
  const turn = get(ORIENTATION);
  const mosaic = get(BAYER).toUpperCase();
  const frame: FrameDescription = {
    ...Object.fromEntries(numbers),
    pixelType: PIXEL_TYPE_NAMES.find((type) => type === get(TYPE).toLowerCase()) ?? refuse(TYPE),
    bayerPattern: mosaic ? (BAYER_PATTERNS.find((pattern) => pattern === mosaic) ?? refuse(BAYER)) : undefined,
    orientation: turn === NO_IMAGE ? undefined : turn ? (ORIENTATIONS[Number(turn)] ?? refuse(ORIENTATION)) : UPRIGHT,
  };
  if (bodyBytes !== byteLengthOf(frame))
    throw new UserError(`it has ${bodyBytes} bytes, and ${describeShape(frame)} takes ${byteLengthOf(frame)}`);
  return frame;
}
