import type { Cuts } from "./cuts.js";
import type { Picture } from "./frame.js";

/** Enough that the steep foot of the log stretch skips no shade. */
const LEVELS = 2 ** 16;

/** Magenta, which no colour map has, and which red light leaves as a dark core in a bright star. */
const SATURATED = new Uint32Array(Uint8Array.of(255, 0, 200, 255).buffer)[0];

/** From 0..1 to 0..1. */
export const STRETCHES: Record<string, (fraction: number) => number> = {
  linear: (fraction) => fraction,
  log: (fraction) => Math.log1p(1000 * fraction) / Math.log1p(1000),
  asinh: (fraction) => Math.asinh(10 * fraction) / Math.asinh(10),
};

/** Evenly spaced colours, as 0xRRGGBB. */
export const COLOUR_MAPS: Record<string, number[]> = {
  grey: [0x000000, 0xffffff],
  heat: [0x000000, 0x7a1408, 0xdc5a10, 0xfcb838, 0xffffe8],
  ice: [0x000000, 0x16306e, 0x2578b0, 0x74ccd8, 0xffffff],
  red: [0x000000, 0xff2000],
  inverted: [0xffffff, 0x000000],
};

/** An RGBA pixel for each level between the cuts. */
export function makePalette(stretch: string, colourMap: string): Uint32Array {
  const stops = COLOUR_MAPS[colourMap];
  const bytes = new Uint8ClampedArray(4 * LEVELS).fill(255);
  for (let level = 0; level < LEVELS; level++) {
    const position = STRETCHES[stretch](level / (LEVELS - 1)) * (stops.length - 1);
    const stop = Math.min(Math.floor(position), stops.length - 2);
    for (let channel = 0; channel < 3; channel++) {
      const shift = 16 - 8 * channel;
      const from = (stops[stop] >> shift) & 255;
      const to = (stops[stop + 1] >> shift) & 255;
      bytes[4 * level + channel] = from + (to - from) * (position - stop);
    }
  }
  return new Uint32Array(bytes.buffer);
}

/** Turns the rows over, since FITS begins at the bottom and a canvas at the top. NaN gets the lowest colour, and a `saturation` of NaN marks no pixel. */
export function colourise(
  { pixels, columns: width, rows: height }: Picture,
  { low, high }: Cuts,
  saturation: number,
  palette: Uint32Array,
  image: ImageData,
): void {
  const colours = new Uint32Array(image.data.buffer);
  const levelsPerAdu = (LEVELS - 1) / (high - low);
  for (let row = 0; row < height; row++) {
    const source = row * width;
    const target = (height - 1 - row) * width;
    for (let column = 0; column < width; column++) {
      const value = pixels[source + column];
      const level = (value - low) * levelsPerAdu;
      colours[target + column] =
        value >= saturation ? SATURATED : palette[level > 0 ? Math.min(level, LEVELS - 1) | 0 : 0];
    }
  }
}
