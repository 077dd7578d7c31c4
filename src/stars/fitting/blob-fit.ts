import type { Blob } from "../blob.js";
import { MAX_PATCH_PIXELS, type Patch } from "../patch.js";
import { solve } from "./linear.js";

// A small change of the blob is a sum of these terms: g^p dx^i dy^j, where g is its shape. So the normal equations hold
// nothing but moments, and one pass over the pixels gives them all.
const HEIGHT = 0;
const X = 1;
const Y = 2;
const XX = 3;
const XY = 4;
const YY = 5;
const SKY = 6;
const SLOPE_X = 7;
const SLOPE_Y = 8;
const POWER_OF_SHAPE = Int32Array.of(1, 1, 1, 1, 1, 1, 0, 0, 0);
const POWER_OF_X = Int32Array.of(0, 1, 0, 2, 1, 0, 0, 1, 0);
const POWER_OF_Y = Int32Array.of(0, 0, 1, 0, 1, 2, 0, 0, 1);
const UNKNOWNS = POWER_OF_X.length;
const ROW = UNKNOWNS + 1;
/** The moments are of five kinds: of the weight times g^0, g^1 and g^2, and of the weighted residual times g^0 and g^1. */
const RESIDUAL = 3;
const KINDS = 5;
const ORDERS = 5;

const MAX_STEPS = 20;
/** A step of less than this share of the blob's size ends the fit. */
const TOLERANCE = 0.002;
/** If the steps run out, the last one may still be as large as this. */
const COARSE_TOLERANCE = 0.05;
const MIN_SIGMA = 0.3;

/**
 * A pixel that is this far from the model has no weight. It allows for the noise, and for a star's not being a Gaussian:
 * by a share of its height anywhere, and by a share of the model's light there.
 */
const OUTLIER_SIGMAS = 7;
const OUTLIER_SHARE_OF_HEIGHT = 0.06;
const OUTLIER_SHARE_OF_LIGHT = 0.6;
/** A saturated star is much less like a Gaussian, and no defect can outshine it. */
const FLAT_TOP_LENIENCY = 8;
/** A top is flat if this share of the pixels above half its height are as high as it. A Gaussian has 0.15. */
const FLAT_TOP_SHARE = 0.4;

function hasFlatTop({ shape, sky, slopeX, slopeY, x, y }: Blob, { values, despiked, width, height }: Patch): boolean {
  const level = sky + x * slopeX + y * slopeY;
  let top = 0;
  for (let at = 0; at < width * height; at++)
    if (shape[at] > 0.5 && despiked[at] - level > top) top = despiked[at] - level;
  let high = 0;
  let highest = 0;
  for (let at = 0; at < width * height; at++) {
    if (shape[at] < 0.1 || !(despiked[at] - level > top / 2)) continue;
    high++;
    if (Math.abs(values[at] - level - top) < top / 10) highest++;
  }
  return highest >= 5 && highest > FLAT_TOP_SHARE * high;
}

/** Fits a blob to a patch by least squares, with Tukey's weights to leave out defects and other stars. */
export class BlobFit {
  /** The noise of one of the patch's pixels. */
  noiseAdu = Number.NaN;
  /** From 1 for a pixel that agrees with the model to 0 for one that is left out. */
  readonly weights = new Float64Array(MAX_PATCH_PIXELS);
  /** Whether the star looks saturated. Its level need not be the type's limit, as after calibration. */
  hasFlatTop = false;
  /** The flux over its error from that noise, with the shape and the sky unknown too. */
  snr = Number.NaN;
  readonly #moments = new Float64Array(KINDS * ORDERS * ORDERS);
  readonly #rowMoments = new Float64Array(KINDS * ORDERS);
  readonly #equations = new Float64Array(UNKNOWNS * ROW);
  #stepSize = Number.NaN;

  /** The blob has to be roughly right. False if the fit gets nowhere. */
  fit(blob: Blob, patch: Patch): boolean {
    this.hasFlatTop = hasFlatTop(blob, patch);
    // Despiking has taken the top off a narrow star.
    blob.height *= 1 + 0.6 / (blob.xx * blob.yy + 0.3);
    for (let step = 0; step < MAX_STEPS; step++) {
      blob.render(patch);
      if (!(blob.minor > MIN_SIGMA && blob.major < patch.width + patch.height)) return false;
      this.#takeMoments(blob, patch);
      this.#setUpEquations();
      solve(this.#equations, UNKNOWNS);
      this.#move(blob);
      if (this.#stepSize < TOLERANCE) break;
    }
    blob.render(patch);
    this.#estimateSnr(blob);
    return this.#stepSize < COARSE_TOLERANCE && blob.minor > MIN_SIGMA;
  }

  #takeMoments(blob: Blob, { values, width, height }: Patch): void {
    const { shape, slopeX, height: peak } = blob;
    const { weights } = this;
    const sums = this.#rowMoments;
    const leniency = this.hasFlatTop ? FLAT_TOP_LENIENCY : 1;
    const leastReach = OUTLIER_SIGMAS * this.noiseAdu + leniency * OUTLIER_SHARE_OF_HEIGHT * peak;
    // The pixels of an undersampled star are hard to predict until the fit is close.
    const reachPerShape = peak * (leniency * OUTLIER_SHARE_OF_LIGHT + 0.8 / blob.minor ** 4);
    this.#moments.fill(0);
    for (let row = 0; row < height; row++) {
      const sky = blob.sky + row * blob.slopeY;
      // biome-ignore format: one line for each kind of moment
      let w0 = 0, w1 = 0, w2 = 0,
        g0 = 0, g1 = 0, g2 = 0, g3 = 0,
        h0 = 0, h1 = 0, h2 = 0, h3 = 0, h4 = 0,
        r0 = 0, r1 = 0,
        s0 = 0, s1 = 0, s2 = 0;
      for (let column = 0, at = row * width; column < width; column++, at++) {
        const g = shape[at];
        const residual = values[at] - sky - column * slopeX - peak * g;
        const closeness = 1 - (residual / (leastReach + reachPerShape * g)) ** 2;
        weights[at] = closeness > 0 ? closeness * closeness : 0;
        if (!(closeness > 0)) continue;
        const dx = column - blob.x;
        const weight = weights[at];
        const weightX = weight * dx;
        const weightXX = weightX * dx;
        w0 += weight;
        w1 += weightX;
        w2 += weightXX;
        r0 += weight * residual;
        r1 += weightX * residual;
        if (g < 1e-5) continue;
        const byShape = weight * g;
        const byShapeX = weightX * g;
        const byShapeXX = weightXX * g;
        g0 += byShape;
        g1 += byShapeX;
        g2 += byShapeXX;
        g3 += byShapeXX * dx;
        h0 += byShape * g;
        h1 += byShapeX * g;
        h2 += byShapeXX * g;
        h3 += byShapeXX * g * dx;
        h4 += byShapeXX * g * dx * dx;
        s0 += byShape * residual;
        s1 += byShapeX * residual;
        s2 += byShapeXX * residual;
      }
      sums[0] = w0;
      sums[1] = w1;
      sums[2] = w2;
      sums[5] = g0;
      sums[6] = g1;
      sums[7] = g2;
      sums[8] = g3;
      sums[10] = h0;
      sums[11] = h1;
      sums[12] = h2;
      sums[13] = h3;
      sums[14] = h4;
      sums[15] = r0;
      sums[16] = r1;
      sums[20] = s0;
      sums[21] = s1;
      sums[22] = s2;
      this.#addRow(blob, row);
    }
  }

  #addRow(blob: Blob, row: number): void {
    const moments = this.#moments;
    const sums = this.#rowMoments;
    const dy = row - blob.y;
    for (let index = 0; index < sums.length; index++) {
      let term = sums[index];
      if (term === 0) continue;
      for (let power = 0; power < ORDERS; power++, term *= dy) moments[index * ORDERS + power] += term;
    }
  }

  #estimateSnr({ xx, xy, yy, height }: Blob): void {
    const equations = this.#equations;
    this.#setUpEquations();
    // The right side becomes how much each term adds to the flux.
    for (let row = 0; row < UNKNOWNS; row++)
      equations[row * ROW + UNKNOWNS] = row === HEIGHT ? 1 : row === XX ? xx : row === XY ? xy : row === YY ? yy : 0;
    solve(equations, UNKNOWNS);
    const variance =
      equations[HEIGHT * ROW + UNKNOWNS] +
      xx * equations[XX * ROW + UNKNOWNS] +
      xy * equations[XY * ROW + UNKNOWNS] +
      yy * equations[YY * ROW + UNKNOWNS];
    this.snr = height / (this.noiseAdu * Math.sqrt(variance));
  }

  #setUpEquations(): void {
    const equations = this.#equations;
    const moments = this.#moments;
    for (let row = 0; row < UNKNOWNS; row++) {
      const own = (POWER_OF_SHAPE[row] * ORDERS + POWER_OF_X[row]) * ORDERS + POWER_OF_Y[row];
      for (let column = 0; column < UNKNOWNS; column++)
        equations[row * ROW + column] =
          moments[own + (POWER_OF_SHAPE[column] * ORDERS + POWER_OF_X[column]) * ORDERS + POWER_OF_Y[column]];
      equations[row * ROW + UNKNOWNS] = moments[own + RESIDUAL * ORDERS * ORDERS];
      // A little damping, for a patch that leaves some term undecided.
      equations[row * ROW + row] *= 1.0001;
    }
  }

  /** The terms with the shape in them are a change of the Gaussian's logarithm, which is a quadratic form. */
  #move(blob: Blob): void {
    const solution = this.#equations;
    const { xx, xy, yy, height } = blob;
    const growth = solution[HEIGHT * ROW + UNKNOWNS] / height;
    const pullX = solution[X * ROW + UNKNOWNS] / height;
    const pullY = solution[Y * ROW + UNKNOWNS] / height;
    const bendXX = (2 * solution[XX * ROW + UNKNOWNS]) / height;
    const bendXY = solution[XY * ROW + UNKNOWNS] / height;
    const bendYY = (2 * solution[YY * ROW + UNKNOWNS]) / height;
    const shift = Math.sqrt(pullX * pullX * xx + 2 * pullX * pullY * xy + pullY * pullY * yy);
    const bend = Math.sqrt(
      (bendXX * xx + bendXY * xy) ** 2 +
        (bendYY * yy + bendXY * xy) ** 2 +
        2 * (bendXX * xy + bendXY * yy) * (bendXY * xx + bendYY * xy),
    );
    this.#stepSize = Math.max(shift, bend / 4, Math.abs(growth) / 4);
    // The equations hold only nearby, so a long step is shortened.
    const share = 1 / Math.max(1, 2 * shift, 2.5 * bend, 2 * Math.abs(growth));
    const determinant = xx * yy - xy * xy;
    const inverseXX = yy / determinant - share * bendXX;
    const inverseXY = -xy / determinant - share * bendXY;
    const inverseYY = xx / determinant - share * bendYY;
    const scale = 1 / (inverseXX * inverseYY - inverseXY * inverseXY);
    const riseX = share * solution[SLOPE_X * ROW + UNKNOWNS];
    const riseY = share * solution[SLOPE_Y * ROW + UNKNOWNS];
    blob.sky += share * solution[SKY * ROW + UNKNOWNS] - riseX * blob.x - riseY * blob.y;
    blob.slopeX += riseX;
    blob.slopeY += riseY;
    blob.xx = inverseYY * scale;
    blob.xy = -inverseXY * scale;
    blob.yy = inverseXX * scale;
    blob.x += share * (blob.xx * pullX + blob.xy * pullY);
    blob.y += share * (blob.xy * pullX + blob.yy * pullY);
    blob.height *= 1 + share * growth;
  }
}
