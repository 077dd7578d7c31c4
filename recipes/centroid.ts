import { defineRecipe, type Frame, type FrameShape, type ParamsOf, z } from "envision-fgf";
import { FWHM_PER_SIGMA } from "../src/base/gaussian.js";
import type { Arena } from "../src/kernels/arena.js";
import { Region } from "../src/kernels/region.js";
import { Cutout, FittedStar } from "../src/stars/cutout.js";
import { MarginalFit } from "../src/stars/fitting/marginal-fit.js";
import { MoffatFit } from "../src/stars/fitting/moffat-fit.js";
import { Marginals } from "../src/stars/marginals.js";
import { SkyEstimate } from "../src/stars/sky.js";
import { StarFinder } from "../src/stars/star-finder.js";
import { Star } from "../src/stars/star-meter.js";
import { selectWindow, WINDOW_PARAMS } from "./support/window-params.js";

/** What the fits take for a star. It also has to have a pixel above `threshold_sigma`. */
const MIN_SNR = 6;

const PARAMS = {
  method: z
    .enum(["moment", "gauss", "moffat"])
    .default("moment")
    .describe("Centre of mass, Gaussians fitted to the marginals, or a Moffat profile fitted to the pixels"),
  ...WINDOW_PARAMS,
  sky: z.number().optional().describe("Level of the sky, ADU; estimated from each frame unless given"),
  // At 5, one 512 x 512 frame in ten has a pixel of noise above the threshold, and far from the star it weighs much.
  threshold_sigma: z.number().min(0).default(6).describe("Pixels this many times the noise above the sky are light"),
};

const RESULTS = {
  x: "Column of the star; the frame's first pixel is at 1",
  y: "Row of the star; the frame's first pixel is at 1",
  fwhm_x: "Full width at half maximum along x",
  fwhm_y: "Full width at half maximum along y",
  flux: "Light of the star above the sky",
  background: "Level of the sky",
};

type Params = ParamsOf<typeof PARAMS>;
type Results = Record<keyof typeof RESULTS, number>;

class Tools {
  readonly region = new Region();
  readonly sky = new SkyEstimate();
  readonly marginals: Marginals;
  readonly finder: StarFinder;
  readonly star = new Star();
  readonly cutout = new Cutout();
  readonly fitted = new FittedStar();
  readonly fits = { gauss: new MarginalFit(), moffat: new MoffatFit(this.cutout) };

  constructor(arena: Arena, largestFrame: FrameShape) {
    this.marginals = new Marginals(arena, largestFrame);
    this.finder = new StarFinder(arena, largestFrame);
    this.finder.meter.minSnr = MIN_SNR;
  }
}

function takeMoments(frame: Frame, { region, sky, marginals }: Tools, params: Params, results: Results): void {
  sky.measure(frame, region);
  if (Number.isNaN(sky.levelAdu)) return;
  const skyAdu = params.sky ?? sky.levelAdu;
  const { x, y } = marginals;
  results.background = skyAdu;
  marginals.measure(region, skyAdu, skyAdu + params.threshold_sigma * sky.noiseAdu);
  y.takeMoments();
  if (!(y.total > 0)) return;
  x.takeMoments();
  results.x = region.left + x.centre + 1;
  results.y = region.top + y.centre + 1;
  results.fwhm_x = FWHM_PER_SIGMA * x.spread;
  results.fwhm_y = FWHM_PER_SIGMA * y.spread;
  results.flux = x.total;
}

/** False if there is no star, or no fit. */
function fitStar(frame: Frame, tools: Tools, params: Params, results: Results): boolean {
  const { region, finder, star, cutout, fitted, fits } = tools;
  if (!finder.findBrightest(frame, region, star)) return false;
  const { patch, blob, noise } = finder.meter;
  cutout.take(finder.meter);
  const skyAdu = params.sky ?? star.background;
  if (!(star.background + cutout.peakAdu > skyAdu + params.threshold_sigma * noise.adu)) return false;
  fitted.x = blob.x;
  fitted.y = blob.y;
  fitted.fwhmX = FWHM_PER_SIGMA * Math.sqrt(blob.xx);
  fitted.fwhmY = FWHM_PER_SIGMA * Math.sqrt(blob.yy);
  fitted.flux = star.flux / patch.step ** 2;
  fitted.level = 0;
  // The sums of a faint, narrow star are too noisy for a fit of their own. The Gaussian that found it then stands.
  if (params.method === "gauss") fits.gauss.fit(cutout, fitted);
  else if (!fits.moffat.fit(fitted)) return false;
  const { left, top, step } = patch;
  results.x = left + (fitted.x + 0.5) * step + 0.5;
  results.y = top + (fitted.y + 0.5) * step + 0.5;
  // Binning has widened the star by the variance of a bin.
  const widening = (FWHM_PER_SIGMA ** 2 * (step * step - 1)) / 12;
  results.fwhm_x = Math.sqrt((fitted.fwhmX * step) ** 2 - widening);
  results.fwhm_y = Math.sqrt((fitted.fwhmY * step) ** 2 - widening);
  results.flux = fitted.flux * step * step;
  results.background = params.sky ?? star.background + fitted.level;
  return true;
}

export default defineRecipe({
  synchronous: true,
  params: PARAMS,
  results: RESULTS,
  units: { x: "pixel", y: "pixel", fwhm_x: "pixel", fwhm_y: "pixel", flux: "adu", background: "adu" },

  initialise: ({ arena, largestFrame }) => new Tools(arena, largestFrame),

  process(frame, { params, results, state }) {
    const { region, sky } = state;
    if (!selectWindow(region, frame, params)) return;
    if (params.method === "moment") return takeMoments(frame, state, params, results);
    if (fitStar(frame, state, params, results)) return;
    sky.measure(frame, region);
    if (!Number.isNaN(sky.levelAdu)) results.background = params.sky ?? sky.levelAdu;
  },
});
