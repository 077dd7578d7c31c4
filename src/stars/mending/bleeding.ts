import type { Pixels } from "../../base/pixels.js";
import type { PixelNoise } from "../noise.js";
import type { Star } from "../star-meter.js";
import type { Excerpt } from "./excerpt.js";

/** A pixel is full if it has this share of the plateau's height. After a flat field, full pixels differ a little. */
const FULL_SHARE = 0.9;
const LEAST_HEIGHT_SIGMAS = 50;
/** A trail is at least so long, and so much longer than the plateau is wide. */
const LEAST_LENGTH = 7;
const LEAST_EXCESS = 3;
const LONGEST_RUN = 64;

/** The trail of a saturated star whose charge has spilt along the chip's columns. Those may be the frame's rows. */
export class Bleeding {
  /** Of the plateau, in pixels, where `find` looked. */
  width = 0;
  #isUpright = true;
  #fullAdu = Number.NaN;

  /** Whether there is one near the star. It looks at a few dozen pixels. */
  find(image: Pixels, star: Star, noise: PixelNoise): boolean {
    const { pixels, width, height } = image;
    const reach = Math.ceil(Math.sqrt(Math.max(star.xx, star.yy))) | 0;
    const column = Math.round(star.x) | 0;
    const row = Math.round(star.y) | 0;
    if (column < 0 || row < 0 || column >= width || row >= height) return false;
    let top = row * width + column;
    let lowAdu = pixels[top];
    for (let step = -reach; step <= reach; step++) {
      const across = row * width + Math.max(0, Math.min(width - 1, column + step));
      const down = Math.max(0, Math.min(height - 1, row + step)) * width + column;
      if (pixels[across] > pixels[top]) top = across;
      if (pixels[down] > pixels[top]) top = down;
    }
    for (let corner = 0; corner < 4; corner++) {
      const x = Math.max(0, Math.min(width - 1, column + (corner & 1 ? 4 : -4) * (reach + 1)));
      const y = Math.max(0, Math.min(height - 1, row + (corner & 2 ? 4 : -4) * (reach + 1)));
      if (pixels[y * width + x] < lowAdu) lowAdu = pixels[y * width + x];
    }
    if (!(pixels[top] - lowAdu > LEAST_HEIGHT_SIGMAS * noise.adu)) return false;
    this.#fullAdu = lowAdu + FULL_SHARE * (pixels[top] - lowAdu);
    const x = top % width;
    const y = ((top - x) / width) | 0;
    const wide = 1 + this.#runOf(image, top, -1, x) + this.#runOf(image, top, 1, width - 1 - x);
    const tall = 1 + this.#runOf(image, top, -width, y) + this.#runOf(image, top, width, height - 1 - y);
    this.#isUpright = tall > wide;
    this.width = Math.min(wide, tall);
    return Math.max(wide, tall) >= Math.max(LEAST_LENGTH, this.width + LEAST_EXCESS);
  }

  /** Leaves a round plateau as wide as the trail is at its widest, and moves the star there. Positions are the excerpt's. */
  mend(excerpt: Excerpt, star: Star): void {
    const { pixels, width, height, skyAdu } = excerpt;
    const isUpright = this.#isUpright;
    const along = isUpright ? width : 1;
    const across = isUpright ? 1 : width;
    const lines = isUpright ? height : width;
    const length = isUpright ? width : height;
    const middle = Math.round(isUpright ? star.x : star.y) | 0;
    let first = length;
    let last = -1;
    for (let line = 0; line < lines; line++) {
      for (
        let place = Math.max(0, middle - this.width - 2);
        place <= Math.min(length - 1, middle + this.width + 2);
        place++
      ) {
        if (!(pixels[line * along + place * across] >= this.#fullAdu)) continue;
        first = Math.min(first, place);
        last = Math.max(last, place);
      }
    }
    if (first < 1 || last >= length - 1 || last < first) return;
    // The star's wings show on either side of the trail. Squaring them leaves out the sky's noise.
    let sum = 0;
    let moment = 0;
    for (let line = 0; line < lines; line++) {
      const wings =
        pixels[line * along + (first - 1) * across] + pixels[line * along + (last + 1) * across] - 2 * skyAdu;
      if (!(wings > 0)) continue;
      sum += wings ** 4;
      moment += line * wings ** 4;
    }
    const centreLine = moment / sum;
    const centrePlace = (first + last) / 2;
    const radius = (last - first + 1) / 2;
    for (let line = 0; line < lines; line++) {
      for (let place = first; place <= last; place++) {
        const start = place;
        while (place <= last && pixels[line * along + place * across] >= this.#fullAdu) place++;
        const before = pixels[line * along + (start - 1) * across];
        const rise = (pixels[line * along + place * across] - before) / (place - start + 1);
        for (let full = start; full < place; full++)
          if ((line - centreLine) ** 2 + (full - centrePlace) ** 2 > radius ** 2)
            pixels[line * along + full * across] = before + rise * (full - start + 1);
      }
    }
    star.x = isUpright ? centrePlace : centreLine;
    star.y = isUpright ? centreLine : centrePlace;
    star.xx = star.yy = 1 + radius ** 2 / 2;
    star.xy = 0;
  }

  #runOf({ pixels }: Pixels, from: number, step: number, room: number): number {
    let run = 0;
    while (run < room && run < LONGEST_RUN && pixels[from + (run + 1) * step] >= this.#fullAdu) run++;
    return run;
  }
}
