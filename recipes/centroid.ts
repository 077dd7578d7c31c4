import { defineRecipe, type FrameShape, z } from "envision-fgf";
import { FWHM_PER_SIGMA } from "../src/base/gaussian.js";
import type { Arena } from "../src/kernels/arena.js";
import { GaussFit } from "./support/gauss-fit.js";
import { Marginals } from "./support/marginals.js";
import { MoffatFit } from "./support/moffat-fit.js";
import { Region, WINDOW_PARAMS } from "./support/region.js";
import { SkyEstimate } from "./support/sky.js";
import { RoughStar, STAR_RESULTS, type Star } from "./support/star.js";

class Tools {
  readonly region = new Region();
  readonly sky = new SkyEstimate();
  readonly rough = new RoughStar();
  readonly gaussX = new GaussFit();
  readonly gaussY = new GaussFit();
  readonly moffat = new MoffatFit();
  readonly marginals: Marginals;

  constructor(arena: Arena, largestFrame: FrameShape) {
    this.marginals = new Marginals(arena, largestFrame);
  }
}

function takeMoments({ region, marginals: { x, y } }: Tools, star: Star): void {
  x.takeMoments();
  star.x = region.left + x.centre + 1;
  star.y = region.top + y.centre + 1;
  star.fwhm_x = FWHM_PER_SIGMA * x.spread;
  star.fwhm_y = FWHM_PER_SIGMA * y.spread;
  star.flux = x.total;
}

function fitMarginals({ region, marginals, rough, gaussX, gaussY }: Tools, skyAdu: number, star: Star): void {
  marginals.measure(region, skyAdu, Number.NEGATIVE_INFINITY);
  if (!gaussX.fit(marginals.x, rough.column, rough.fwhmX) || !gaussY.fit(marginals.y, rough.row, rough.fwhmY)) return;
  star.x = region.left + gaussX.centre + 1;
  star.y = region.top + gaussY.centre + 1;
  star.fwhm_x = gaussX.fwhm;
  star.fwhm_y = gaussY.fwhm;
  star.flux = (gaussX.area + gaussY.area) / 2;
  star.background = skyAdu + (gaussX.offset / region.height + gaussY.offset / region.width) / 2;
}

export default defineRecipe({
  synchronous: true,
  params: {
    method: z
      .enum(["moment", "gauss", "moffat"])
      .default("moment")
      .describe("Centre of mass, Gaussians fitted to the marginals, or a Moffat profile fitted to the pixels"),
    ...WINDOW_PARAMS,
    sky: z.number().optional().describe("Level of the sky, ADU; estimated from each frame unless given"),
    // At 5, one 512 x 512 frame in ten has a pixel of noise above the threshold, and far from the star it weighs much.
    threshold_sigma: z.number().min(0).default(6).describe("Pixels this many times the noise above the sky are light"),
  },
  results: STAR_RESULTS,

  initialise: ({ arena, largestFrame }) => new Tools(arena, largestFrame),

  process(frame, { params, results, state }) {
    const { region, sky, marginals, rough } = state;
    if (!region.selectWindow(frame, params)) return;
    sky.measure(frame, region);
    if (Number.isNaN(sky.levelAdu)) return;
    const skyAdu = params.sky ?? sky.levelAdu;
    const limitAdu = skyAdu + params.threshold_sigma * sky.noiseAdu;
    results.background = skyAdu;

    marginals.measure(region, skyAdu, limitAdu);
    marginals.y.takeMoments();
    if (!(marginals.y.total > 0)) return;
    if (params.method === "moment") return takeMoments(state, results);

    rough.find(frame, region, marginals, skyAdu, limitAdu);
    if (params.method === "gauss") fitMarginals(state, sky.levelAdu, results);
    else state.moffat.fit(frame, region, rough, sky.levelAdu, results);
    if (params.sky !== undefined) results.background = params.sky;
  },
});
