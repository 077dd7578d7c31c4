import { readFileSync } from "node:fs";
import { packagePath } from "../base/package.js";

export const NO_SIGN_FLIP = -1;
/** An address that stands for no image. An arena never hands out its first page. */
export const NO_IMAGE = 0;

/** The SIMD loops of `assembly/`. Addresses are those of an `Arena`; nothing is checked. */
export interface Kernels {
  /** The two ranges must not overlap. */
  copyBytes(target: number, source: number, length: number): void;
  /** `copyBytes`, `count` times. The strides are in bytes. */
  copyRows(
    target: number,
    targetStride: number,
    source: number,
    sourceStride: number,
    length: number,
    count: number,
  ): void;
  /**
   * Reverses the bytes of each pixel, in place if `target` is `source`. Then it flips the top bit of each pixel's
   * byte number `signByte`, unless that is `NO_SIGN_FLIP`.
   */
  swapBytes(target: number, source: number, length: number, pixelBytes: number, signByte: number): void;
  /** The FITS checksum of at most 1 MiB, as if zeros filled its last word. */
  sumWords(address: number, length: number): number;
  /** Puts at most 1 MiB of pixels into FITS order, and returns the `sumWords` of the result. */
  swapAndSum(target: number, source: number, length: number, pixelBytes: number, flipsSign: boolean): number;
  /** The RFC 1071 sum of at most 64 KiB, not yet complemented. */
  onesComplementSum(address: number, length: number): number;
  /**
   * Makes `width` x `height` pixels, each the saturated sum of `binX` x `binY`. `source` is the window's first
   * pixel, in an image whose rows have `stride` pixels. A NaN makes its bin NaN, unless `skipsNaN`: then only a bin
   * of nothing else is.
   */
  binPixels(
    typeCode: number,
    target: number,
    source: number,
    stride: number,
    width: number,
    height: number,
    binX: number,
    binY: number,
    skipsNaN?: boolean,
  ): void;
  /** Makes `width` x `height` pixels, of which (x, y) is the one `x * stepX + y * stepY` pixels from `source`. */
  gatherPixels(
    pixelBytes: number,
    target: number,
    source: number,
    width: number,
    height: number,
    stepX: number,
    stepY: number,
  ): void;
  /**
   * Writes five float64: the minimum, maximum, mean, population standard deviation and sum of a window's pixels
   * that are not NaN. All five are NaN if it has none.
   */
  measurePixels(typeCode: number, target: number, source: number, stride: number, width: number, height: number): void;
  /**
   * Sums (pixel - `sky`) over a window's finite pixels above `limit`, into a float64 for each column and for each
   * row. `columns` needs room for an even number.
   */
  sumMarginals(
    typeCode: number,
    columns: number,
    rows: number,
    source: number,
    stride: number,
    width: number,
    height: number,
    sky: number,
    limit: number,
  ): void;
  /**
   * Makes `count` float32 of (source - dark) / flat, with NaN for an infinity. The flat is float32, the dark a
   * float of `darkBytes`, and either may be `NO_IMAGE`.
   */
  calibratePixels(
    typeCode: number,
    target: number,
    source: number,
    dark: number,
    darkBytes: number,
    flat: number,
    count: number,
  ): void;
  /**
   * Turns `count` packed pixels of 10 or 12 `bits` into uint16, in place. They are one stream of bits, or with
   * `isInPairs` two in every three bytes. It may read, and never writes, up to 16 bytes beyond them.
   */
  unpackPixels(address: number, count: number, bits: number, isInPairs: boolean): void;
  /**
   * Sums the light above a threshold down each column of a band of Shack-Hartmann subapertures, into 16 bytes a
   * column. `thresholds` holds it as four float32 and then two float64. `columns` needs room for a multiple of 8.
   */
  sumSpotColumns(
    typeCode: number,
    columns: number,
    source: number,
    stride: number,
    width: number,
    rows: number,
    thresholds: number,
  ): void;
  /**
   * Turns those sums into the float32 slopes of `count` subapertures, less their `references`. The y slopes lie
   * `gridBytes` behind the x slopes. `band` and each of `cells` is an int32, the subaperture's side, and a float32, how
   * far the pixel after its last lies from its middle. It adds to five float64 `totals`: the subapertures with a
   * slope, the clipped ones, their x slopes, their y slopes and their light.
   */
  measureSpotBand(
    slopes: number,
    references: number,
    gridBytes: number,
    totals: number,
    columns: number,
    cells: number,
    count: number,
    band: number,
  ): void;
  /**
   * Lowers each pixel of a window to the brighter of its two neighbours along either axis, which erases what is only
   * one pixel wide. Then it makes a float32 of each `side` x `side`, or of what the window has of those at its edges:
   * the mean of the finite ones. The window has at least 2 x 2 pixels, and `scratch` has `despikingBytes(width)`.
   */
  binDespiked(
    typeCode: number,
    target: number,
    source: number,
    stride: number,
    width: number,
    height: number,
    side: number,
    scratch: number,
  ): void;
  despikingBytes(width: number): number;
  /** Makes `width` x `height` float32, each the mean of 2 x 2 pixels. It may write three more. */
  meanOfCells(typeCode: number, target: number, source: number, stride: number, width: number, height: number): void;
  /**
   * Makes float32 of an image, each from the 4 x 4 pixels that are `step` apart around a place further on, or NaN where
   * that place is outside. `plan` has the whole pixels to it as two int32, and then the float32 weights of the taps from
   * -1 to 2 along x and along y. It may write three more pixels, and `scratch` has room for `width` + 16 float32.
   */
  shiftPixels(
    typeCode: number,
    target: number,
    source: number,
    width: number,
    height: number,
    step: number,
    plan: number,
    scratch: number,
  ): void;
  /** The room that a stack of frames of `count` pixels needs. */
  stackBytes(count: number): number;
  /** Adds a frame to a stack of frames of its type, leaving out NaN. The first one replaces what was there. */
  stackPixels(typeCode: number, stack: number, source: number, count: number, isFirst: boolean): void;
  /** Makes `count` float32, the means or the sums of a stack of `frames`. NaN where a pixel never had a value. */
  readStack(typeCode: number, target: number, stack: number, count: number, frames: number, isMean: boolean): void;
  /**
   * Adds points of light to a window of a float32 image. One of `sources` is three float32: its x and y from the image's
   * corner, and its sum. Along each axis it is spread over 2 × `reach` + 1 pixels. `profiles` has their float32 shares
   * for 65 positions across the middle one. `scratch` has room for `width` + `height` + 8 float32.
   */
  addSources(
    image: number,
    stride: number,
    left: number,
    top: number,
    width: number,
    height: number,
    sources: number,
    count: number,
    profiles: number,
    reach: number,
    scratch: number,
  ): void;
  /**
   * Draws the Poisson counts of `count` pixels, cut at the full well, and clears their `photons`. All images are float32,
   * and `target` needs room for a multiple of 4. `exposure` has four float32: the photons that every pixel gets beside
   * its own, the seconds, the full well, and the sigmas for each unit of the normal table. `noise` is of `noiseSourceIn`.
   */
  countElectrons(
    target: number,
    photons: number,
    response: number,
    darkCurrent: number,
    count: number,
    exposure: number,
    noise: number,
  ): void;
  /**
   * Turns `count` float32 of electrons into whole ADU. `converter` has four float32: the ADU for an electron and for each
   * unit of the normal table, the bias, and the highest value. `scratch` has room for `count` + 3 float32.
   */
  readOutElectrons(
    typeCode: number,
    target: number,
    electrons: number,
    count: number,
    converter: number,
    noise: number,
    scratch: number,
  ): void;
}

let compiled: WebAssembly.Module | undefined;

export function instantiateKernels(memory: WebAssembly.Memory): Kernels {
  compiled ??= new WebAssembly.Module(readFileSync(packagePath("dist", "kernels.wasm")));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Kernels;
}
