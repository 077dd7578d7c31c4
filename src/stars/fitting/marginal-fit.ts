import type { Cutout, FittedStar } from "../cutout.js";
import { GaussFit } from "./gauss-fit.js";

/** Fits a Gaussian on a constant to the sums of a cutout's columns, and one to those of its rows. */
export class MarginalFit {
  readonly #x = new GaussFit();
  readonly #y = new GaussFit();

  /** `star` comes with a guess of its position and widths. It stays as it is if there is no fit. */
  fit({ light, width, height }: Cutout, star: FittedStar): void {
    const x = this.#x;
    const y = this.#y;
    x.values.fill(0);
    y.values.fill(0);
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        x.values[column] += light[row * width + column];
        y.values[row] += light[row * width + column];
      }
    }
    x.sampleCount = width;
    y.sampleCount = height;
    x.centre = star.x;
    y.centre = star.y;
    x.fwhm = star.fwhmX;
    y.fwhm = star.fwhmY;
    if (!x.fit() || !y.fit()) return;
    star.x = x.centre;
    star.y = y.centre;
    star.fwhmX = x.fwhm;
    star.fwhmY = y.fwhm;
    star.flux = (x.area + y.area) / 2;
    star.level = (x.offset / height + y.offset / width) / 2;
  }
}
