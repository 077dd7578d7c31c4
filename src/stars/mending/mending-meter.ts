import type { Pixels } from "../../base/pixels.js";
import type { Region } from "../../kernels/region.js";
import { Star, StarMeter } from "../star-meter.js";
import { Bleeding } from "./bleeding.js";
import { Excerpt } from "./excerpt.js";
import { Slit } from "./slit.js";

/** A star that is longer than this, or leaves more of its light unexplained, may be one that a slit has cut. */
const ROUND = 1.25;
const GOOD_MISFIT = 0.03;
/** Noise alone gives a fainter star such a shape. */
const TELLING_SNR = 12;
/** Two stars side by side are longer than this, when what lies between them is left out. */
const ROUND_BEHIND_SLIT = 1.4;

/** Also measures stars that bleed, or that a slit cuts in two. */
export class MendingMeter extends StarMeter {
  readonly #bleeding = new Bleeding();
  readonly #slit = new Slit();
  readonly #excerpt = new Excerpt();
  readonly #mended = new Star();

  override measure(image: Pixels, bounds: Region, star: Star): boolean {
    const mended = this.#mended;
    mended.copy(star);
    if (this.#bleeding.find(image, star, this.noise) && this.#measureBleeding(image, star)) return true;
    mended.copy(star);
    const isStar = super.measure(image, bounds, star);
    const isPlain = this.blob.major < ROUND * this.blob.minor && this.likeness.misfit < GOOD_MISFIT;
    if (isStar && (isPlain || star.snr < TELLING_SNR || this.fit.hasFlatTop)) return true;
    if (isStar) mended.copy(star);
    return this.#measureBehindSlit(image, star) || isStar;
  }

  #measureBleeding(image: Pixels, star: Star): boolean {
    this.#cutOut(image, 16 + 4 * this.#bleeding.width);
    this.#bleeding.mend(this.#excerpt, this.#mended);
    return super.measure(this.#excerpt, this.#excerpt.whole, this.#mended) && this.#take(star);
  }

  #measureBehindSlit(image: Pixels, star: Star): boolean {
    const { blob } = this;
    const mended = this.#mended;
    // Along the slit, a part is as wide as the whole star.
    mended.xx = mended.yy = (mended.xx + mended.yy) / 2 + Math.sqrt((mended.xx - mended.yy) ** 2 / 4 + mended.xy ** 2);
    mended.xy = 0;
    this.#cutOut(image, (Math.ceil(6 * Math.sqrt(mended.xx)) + 4) | 0);
    if (!this.#slit.mask(this.#excerpt, mended, this.noise)) return false;
    const isStar = super.measure(this.#excerpt, this.#excerpt.whole, mended);
    const isRound = blob.major < ROUND_BEHIND_SLIT * blob.minor;
    return isStar && isRound && this.likeness.misfit < GOOD_MISFIT && this.#take(star);
  }

  #cutOut(image: Pixels, reach: number): void {
    const excerpt = this.#excerpt;
    const mended = this.#mended;
    excerpt.load(image, Math.round(mended.x) | 0, Math.round(mended.y) | 0, reach);
    mended.x -= excerpt.left;
    mended.y -= excerpt.top;
  }

  #take(star: Star): true {
    star.copy(this.#mended);
    star.x += this.#excerpt.left;
    star.y += this.#excerpt.top;
    return true;
  }
}
