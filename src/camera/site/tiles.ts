// Cuts a frame down to what a viewer can show.

import { PIXEL_TYPES, type PixelArray } from "../../base/pixels.js";
import { decodeFrame, encodeMessage, type FrameHeader, type Region, type Tile } from "../../frames/frame-message.js";
import type { ViewRequest } from "./protocol.js";

/** The most that a message takes with all of a frame in it, and with a part that a viewer has zoomed in on. */
const LIMIT_BYTES = { fitted: 1_000_000, zoomed: 4_000_000 };
/** Room for the header's list of tiles, and their padding. */
const TILE_LIST_BYTES = 512;

function clip({ x, y, width, height }: Region, frame: FrameHeader): Region | undefined {
  const left = Math.max(0, x);
  const bottom = Math.max(0, y);
  const right = Math.min(frame.width, x + width);
  const top = Math.min(frame.height, y + height);
  return right > left && top > bottom ? { x: left, y: bottom, width: right - left, height: top - bottom } : undefined;
}

const countOf = ({ width, height, step }: Tile): number => Math.ceil(width / step) * Math.ceil(height / step);

/** Each pixel is the brightest of its block, so that no star is lost, however small. NaN counts as the faintest. */
function fill(target: PixelArray, pixels: PixelArray, stride: number, { x, y, width, height, step }: Tile): void {
  const columns = Math.ceil(width / step);
  for (let row = 0; row < height; row++) {
    const source = (y + row) * stride + x;
    const first = Math.floor(row / step) * columns;
    for (let column = 0, start = 0; column < columns; column++, start += step) {
      let brightest = row % step === 0 ? pixels[source + start] : target[first + column];
      for (let index = source + start, end = source + Math.min(width, start + step); index < end; index++) {
        // biome-ignore lint/suspicious/noSelfCompare: true for NaN alone, and much faster here than a call
        if (pixels[index] > brightest || brightest !== brightest) brightest = pixels[index];
      }
      target[first + column] = brightest;
    }
  }
}

/** The message of a frame for one viewer. It is the whole message itself if that is small and needs no reducing. */
export function reduceFrame(message: Buffer, view: ViewRequest): Buffer {
  if (view.step === 1 && message.length <= LIMIT_BYTES.fitted) return message;
  const { header, pixels: bytes } = decodeFrame(message);
  const { array, bytes: pixelBytes } = PIXEL_TYPES[header.pixelType];
  const whole = { x: 0, y: 0, width: header.width, height: header.height };
  const region = (view.region && clip(view.region, header)) ?? whole;
  const isFitted = region.width === header.width && region.height === header.height;
  const exact = view.exact.flatMap((each) => clip(each, header) ?? []).map((each) => ({ ...each, step: 1 }));
  const usedBytes = exact.reduce(
    (sum, tile) => sum + countOf(tile) * pixelBytes,
    message.length - bytes.length + TILE_LIST_BYTES,
  );
  const roomBytes = Math.max(pixelBytes, LIMIT_BYTES[isFitted ? "fitted" : "zoomed"] - usedBytes);
  const overview = { ...region, step: view.step };
  while (countOf(overview) * pixelBytes > roomBytes) overview.step++;

  const tiles = [overview, ...exact];
  const View: new (buffer: ArrayBuffer, offset: number, length: number) => PixelArray = array;
  const pixels = new View(bytes.buffer as ArrayBuffer, bytes.byteOffset, header.width * header.height);
  const all = new array(tiles.reduce((sum, tile) => sum + countOf(tile), 0));
  let start = 0;
  for (const tile of tiles) {
    fill(all.subarray(start), pixels, header.width, tile);
    start += countOf(tile);
  }
  return Buffer.from(encodeMessage({ ...header, tiles }, new Uint8Array(all.buffer)));
}
