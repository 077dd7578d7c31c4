import type { Blob } from "./blob.js";
import type { Patch } from "./patch.js";

const MAX_STEPS = 10;
/** It has settled when a step moves it by less than this share of its size, and changes its size as little. */
const TOLERANCE = 0.08;
const MIN_VARIANCE = 0.3;
const MAX_CORRELATION = 0.9;

/**
 * Lets a blob slide onto the light nearest to it and take its size, by moments under the blob itself as a weight. It
 * is coarse, but gets there from far off, and it looks only at the despiked pixels. False if there is too little light.
 */
export function settle(blob: Blob, patch: Patch, faintest: { signalAdu: number }): boolean {
  const { despiked, width, height } = patch;
  const { shape } = blob;
  for (let step = 0; step < MAX_STEPS; step++) {
    blob.render(patch);
    let norm = 0;
    let total = 0;
    let sumX = 0;
    let sumY = 0;
    let sumXX = 0;
    let sumXY = 0;
    let sumYY = 0;
    for (let row = 0; row < height; row++) {
      const sky = blob.sky + row * blob.slopeY;
      const dy = row - blob.y;
      let rowTotal = 0;
      let rowX = 0;
      for (let column = 0, at = row * width; column < width; column++, at++) {
        const light = shape[at] * (despiked[at] - sky - column * blob.slopeX);
        if (Number.isNaN(light)) continue;
        const dx = column - blob.x;
        norm += shape[at] * shape[at];
        rowTotal += light;
        rowX += light * dx;
        sumXX += light * dx * dx;
      }
      total += rowTotal;
      sumX += rowX;
      sumY += rowTotal * dy;
      sumXY += rowX * dy;
      sumYY += rowTotal * dy * dy;
    }
    // Most peaks are noise. They are given up early, before the blob grows in search of light.
    if (!(total > (step === 0 ? 0 : faintest.signalAdu * Math.sqrt(norm)))) return false;
    // The product of two equal Gaussians lies half-way between them, and has half their variance.
    const shiftX = sumX / total;
    const shiftY = sumY / total;
    const offset = (shiftX * shiftX) / blob.xx + (shiftY * shiftY) / blob.yy;
    const gain = 1.5 / Math.max(1, Math.sqrt(offset));
    const xx = Math.max(MIN_VARIANCE, blob.xx / 2, Math.min(2 * blob.xx, 2 * (sumXX / total - shiftX * shiftX)));
    const yy = Math.max(MIN_VARIANCE, blob.yy / 2, Math.min(2 * blob.yy, 2 * (sumYY / total - shiftY * shiftY)));
    const mostXY = MAX_CORRELATION * Math.sqrt(xx * yy);
    const change = Math.max(Math.sqrt(offset), Math.abs(xx / blob.xx - 1), Math.abs(yy / blob.yy - 1));
    blob.x += gain * shiftX;
    blob.y += gain * shiftY;
    blob.xx = xx;
    blob.yy = yy;
    blob.xy = Math.max(-mostXY, Math.min(mostXY, 2 * (sumXY / total - shiftX * shiftY)));
    blob.height = total / norm;
    if (change < TOLERANCE) break;
  }
  return true;
}
