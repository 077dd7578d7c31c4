import { PIXEL_TYPE_NAMES, PIXEL_TYPES, type PixelType } from "../base/pixels.js";
import { type Kernels, NO_SIGN_FLIP } from "../kernels/kernels.js";
import type { Header } from "./header.js";

/** How FITS stores each pixel type. A BZERO gives an integer the other signedness, by flipping its top bit. */
export const FITS_FORMATS: Record<PixelType, { bitpix: number; bzero: number }> = {
  uint8: { bitpix: 8, bzero: 0 },
  int8: { bitpix: 8, bzero: -128 },
  uint16: { bitpix: 16, bzero: 2 ** 15 },
  int16: { bitpix: 16, bzero: 0 },
  uint32: { bitpix: 32, bzero: 2 ** 31 },
  int32: { bitpix: 32, bzero: 0 },
  float32: { bitpix: -32, bzero: 0 },
  float64: { bitpix: -64, bzero: 0 },
};

/** How an image's stored values become physical ones. */
export interface Scaling {
  bitpix: number;
  bscale: number;
  bzero: number;
  /** The stored integer that means "undefined". */
  blank?: bigint;
}

export function scalingOf(header: Header, bitpix: number): Scaling {
  const blank = header.get("BLANK") ?? header.get("ZBLANK");
  return {
    bitpix,
    bscale: header.number("BSCALE", 1),
    bzero: header.number("BZERO", 0),
    blank: typeof blank === "bigint" || Number.isInteger(blank) ? BigInt(blank as number) : undefined,
  };
}

/** The type whose bits are those in the file, if there is one. */
export function exactTypeOf({ bitpix, bscale, bzero }: Scaling): PixelType | undefined {
  if (bscale !== 1) return undefined;
  return PIXEL_TYPE_NAMES.find((type) => FITS_FORMATS[type].bitpix === bitpix && FITS_FORMATS[type].bzero === bzero);
}

export function pixelTypeOf(scaling: Scaling): PixelType {
  return exactTypeOf(scaling) ?? ([8, 16, -32].includes(scaling.bitpix) ? "float32" : "float64");
}

/** Returns the FITS checksum of the result. */
export function toFitsOrder(kernels: Kernels, target: number, source: number, length: number, type: PixelType): number {
  return kernels.swapAndSum(target, source, length, PIXEL_TYPES[type].bytes, FITS_FORMATS[type].bzero !== 0);
}

/** In place. */
export function fromFitsOrder(kernels: Kernels, address: number, length: number, type: PixelType): void {
  const { bytes } = PIXEL_TYPES[type];
  kernels.swapBytes(address, address, length, bytes, FITS_FORMATS[type].bzero ? bytes - 1 : NO_SIGN_FLIP);
}

/**
 * Turns the stored values at `address` into `pixelTypeOf(scaling)`, in place. A physical value is never narrower
 * than a stored one, so working from the last pixel overwrites nothing that is still to be read.
 */
export function scaleInPlace(view: DataView, address: number, count: number, scaling: Scaling): void {
  const { bitpix, bscale, bzero } = scaling;
  if (bitpix === 64) {
    scaleInt64InPlace(view, address, count, scaling);
    return;
  }
  const blank = bitpix > 0 && scaling.blank !== undefined ? Number(scaling.blank) : Number.NaN;
  const isSingle = pixelTypeOf(scaling) === "float32";
  for (let index = count - 1; index >= 0; index--) {
    const read = readStored(view, address, index, bitpix);
    const stored = read === blank ? Number.NaN : read;
    // Each float32 step is rounded, as astropy does it, so that the two agree to the bit.
    if (isSingle) view.setFloat32(address + 4 * index, round(stored * round(bscale)) + round(bzero), true);
    else view.setFloat64(address + 8 * index, stored * bscale + bzero, true);
  }
}

const round = Math.fround;

function readStored(view: DataView, address: number, index: number, bitpix: number): number {
  if (bitpix === 8) return view.getUint8(address + index);
  if (bitpix === 16) return view.getInt16(address + 2 * index);
  if (bitpix === 32) return view.getInt32(address + 4 * index);
  return bitpix === -32 ? view.getFloat32(address + 4 * index) : view.getFloat64(address + 8 * index);
}

function scaleInt64InPlace(view: DataView, address: number, count: number, { bscale, bzero, blank }: Scaling): void {
  const blankHigh = blank === undefined ? Number.NaN : Number(blank >> 32n);
  const blankLow = Number(BigInt.asUintN(32, blank ?? 0n));
  for (let at = address; at < address + 8 * count; at += 8) {
    const high = view.getInt32(at);
    const low = view.getUint32(at + 4);
    // BZERO meets the high half first: with the 2^63 of unsigned data, small values would otherwise round away.
    const value = bscale === 1 ? high * 2 ** 32 + bzero + low : (high * 2 ** 32 + low) * bscale + bzero;
    view.setFloat64(at, high === blankHigh && low === blankLow ? Number.NaN : value, true);
  }
}
