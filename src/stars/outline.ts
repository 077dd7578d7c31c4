import type { Blob } from "./blob.js";
import type { BlobFit } from "./fitting/blob-fit.js";
import { MAX_PATCH_PIXELS, type Patch } from "./patch.js";

/** The outline runs where the light has fallen to this share of the blob's height. */
const LEVEL = 0.2;
/** It stays so many times the noise above the sky, or it would wander off through the noise. */
const LEAST_LEVEL_SIGMAS = 1.5;
/** Light within the outline has leaked where the blob's own is below this share of its height. */
const LEAK_LEVEL = 0.05;
/** As shares of the area that has not leaked. A close companion leaks on one side, but a ring or a trail on both. */
const MAX_LEAK_BOTH_SIDES = 0.04;
const MAX_LEAK = 1.5;

/** Follows the light that hangs together with a blob's, to tell a star from a bright part of something larger. */
export class Outline {
  readonly #isReached = new Uint8Array(MAX_PATCH_PIXELS);
  readonly #queue = new Int32Array(MAX_PATCH_PIXELS);
  #count = 0;

  isClosed(blob: Blob, patch: Patch, fit: BlobFit): boolean {
    const { width, height } = patch;
    this.#flood(blob, patch, fit);
    const angle = Math.atan2(2 * blob.xy, blob.xx - blob.yy) / 2;
    const alongX = Math.cos(angle);
    const alongY = Math.sin(angle);
    let inside = 0;
    let ahead = 0;
    let behind = 0;
    for (let index = 0; index < this.#count; index++) {
      const at = this.#queue[index];
      const column = at % width;
      const row = (at - column) / width;
      // Where a flat top runs off the frame, nothing shows where its middle is.
      const isOnEdge = column === 0 || row === 0 || column === width - 1 || row === height - 1;
      if (isOnEdge && fit.hasFlatTop && blob.shape[at] > 0.5) return false;
      if (blob.shape[at] >= LEAK_LEVEL) inside++;
      else if ((column - blob.x) * alongX + (row - blob.y) * alongY > 0) ahead++;
      else behind++;
    }
    return Math.min(ahead, behind) <= 1 + MAX_LEAK_BOTH_SIDES * inside && ahead + behind <= MAX_LEAK * inside;
  }

  /** Lists the pixels above the level that can be reached from the blob's core. */
  #flood(blob: Blob, { despiked, width, height }: Patch, { noiseAdu }: BlobFit): void {
    const isReached = this.#isReached;
    const queue = this.#queue;
    const level = blob.sky + Math.max(LEVEL * blob.height, LEAST_LEVEL_SIGMAS * noiseAdu);
    let count = 0;
    for (let at = 0; at < width * height; at++) {
      isReached[at] = blob.shape[at] >= LEVEL ? 1 : 0;
      if (isReached[at]) queue[count++] = at;
    }
    for (let index = 0; index < count; index++) {
      const column = queue[index] % width;
      const row = (queue[index] - column) / width;
      for (let side = 0; side < 4; side++) {
        const x = column + (side === 0 ? -1 : side === 1 ? 1 : 0);
        const y = row + (side === 2 ? -1 : side === 3 ? 1 : 0);
        const at = y * width + x;
        if (x < 0 || y < 0 || x >= width || y >= height || isReached[at]) continue;
        if (!(despiked[at] - x * blob.slopeX - y * blob.slopeY > level)) continue;
        isReached[at] = 1;
        queue[count++] = at;
      }
    }
    this.#count = count;
  }
}
