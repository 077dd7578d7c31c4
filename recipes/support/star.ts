import type { Frame } from "envision-fgf";
import type { Marginals } from "./marginals.js";
import { Region } from "./region.js";

export const STAR_RESULTS = {
  x: "Column of the star; the frame's first pixel is at 1",
  y: "Row of the star; the frame's first pixel is at 1",
  fwhm_x: "Full width at half maximum along x, pixels",
  fwhm_y: "Full width at half maximum along y, pixels",
  flux: "Light of the star above the sky, ADU",
  background: "Level of the sky, ADU",
};

export type Star = Record<keyof typeof STAR_RESULTS, number>;

/** Where a fit starts: the brightest star of a region, in whole pixels from the region's first. */
export class RoughStar {
  column = 0;
  row = 0;
  fwhmX = 0;
  fwhmY = 0;
  readonly #strip = new Region();

  /** `marginals` come with the region's light above `limit`, and are overwritten. */
  find(frame: Frame, region: Region, marginals: Marginals, sky: number, limit: number): void {
    this.column = marginals.x.peak();
    this.fwhmX = marginals.x.widthAt(this.column);
    // The brightest row of the whole region may belong to another star than the brightest column.
    const first = Math.max(0, this.column - 1);
    const last = Math.min(region.width - 1, this.column + 1);
    this.#strip.select(frame, region.left + first, region.top, last - first + 1, region.height);
    marginals.measure(this.#strip, sky, limit);
    this.row = marginals.y.peak();
    this.fwhmY = marginals.y.widthAt(this.row);
  }
}
