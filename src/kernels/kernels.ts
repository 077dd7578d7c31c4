import { readFileSync } from "node:fs";
import { packagePath } from "../base/package.js";

export const NO_SIGN_FLIP = -1;

/** The SIMD loops of `assembly/`. Addresses are those of an `Arena`; nothing is checked. */
export interface Kernels {
  /** The two ranges must not overlap. */
  copyBytes(target: number, source: number, length: number): void;
  /**
   * Reverses the bytes of each pixel, in place if `target` is `source`. Then it flips the top bit of each pixel's
   * byte number `signByte`, unless that is `NO_SIGN_FLIP`.
   */
  swapBytes(target: number, source: number, length: number, pixelBytes: number, signByte: number): void;
  /** The RFC 1071 sum of at most 64 KiB, not yet complemented. */
  onesComplementSum(address: number, length: number): number;
  /**
   * Makes `width` x `height` pixels, each the saturated sum of `binX` x `binY`. `source` is the window's first
   * pixel, in an image whose rows have `stride` pixels.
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
  ): void;
}

let compiled: WebAssembly.Module | undefined;

export function instantiateKernels(memory: WebAssembly.Memory): Kernels {
  compiled ??= new WebAssembly.Module(readFileSync(packagePath("dist", "kernels.wasm")));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Kernels;
}
