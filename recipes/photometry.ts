import { defineRecipe, type Frame, fixedParam, ParamError, type ParamsOf, UserError, z } from "envision-fgf";
import type { Position } from "../src/base/geometry.js";
import { parseNumber } from "../src/base/input/schema.js";
import { MAX_PEAKS } from "../src/stars/peaks.js";
import { Photometer } from "../src/stars/photometry/photometer.js";
import { checkShowsChip } from "./support/chip-frames.js";

const MAX_RADIUS_PIXELS = 200;
/** A ring with fewer pixels says too little of the sky. */
const LEAST_RING_PIXELS = 16;

const pixels = (fallback: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0.5).max(MAX_RADIUS_PIXELS).default(fallback).describe(`${description}, the frame's pixels`);

const PARAMS = {
  count: fixedParam(z.int32().min(1).max(MAX_PEAKS).default(2).describe("Stars to measure")),
  stars: z
    .string()
    .max(4000)
    .default("")
    .describe('Their places in chip pixels, as "120 130, 40.5 200"; unset, the best ones, brightest first'),
  radius: pixels(6, "Of the apertures"),
  sky_inner: pixels(10, "Inner radius of the ring of sky"),
  sky_outer: pixels(15, "Its outer radius"),
  gain: z.number().positive().default(1).describe("Electrons for each ADU, for the errors"),
};

type Params = ParamsOf<typeof PARAMS>;

/** Each star's results, in their order. They follow the two ratios. */
const OF_EACH_STAR = {
  x: { description: "Column on the chip", unit: "pixel" },
  y: { description: "Row on the chip", unit: "pixel" },
  flux: { description: "Light in the aperture, above the sky", unit: "adu" },
  error: { description: "Error of that, from photon and sky noise", unit: "adu" },
  sky: { description: "Level of the sky in the ring", unit: "adu" },
};
const FIRST_OF_STARS = 2;

function placesIn({ stars, count }: Params): Position[] {
  const entries = stars.split(/[,;\n]/).filter((entry) => entry.trim() !== "");
  const places = entries.map((entry) => {
    const [x, y, ...rest] = entry.trim().split(/\s+/).map(parseNumber);
    if (x !== undefined && y !== undefined && rest.length === 0 && Number.isFinite(x + y)) return { x, y };
    throw new ParamError("stars", `"${entry.trim().slice(0, 40)}" is no x and y; write stars as "120 130, 40.5 200"`);
  });
  if (places.length > 0 && places.length !== count)
    throw new ParamError("stars", `stars names ${places.length} places, and count is ${count}`);
  return places;
}

function checkRadii({ radius, sky_inner: inner, sky_outer: outer }: Params): void {
  if (radius > inner)
    throw new ParamError("radius", `a radius of ${radius} reaches into the sky's ring at ${inner}; widen that first`);
  if (Math.PI * (outer ** 2 - inner ** 2) < LEAST_RING_PIXELS)
    throw new ParamError("sky_outer", `a ring from ${inner} to ${outer} has too few pixels; raise sky_outer first`);
}

function checkIsPlain(frame: Frame): void {
  checkShowsChip(frame);
  if (frame.bayerPattern)
    throw new UserError("an aperture would mix a raw mosaic's colours by chance; bin it 2 x 2 with `window` first");
}

export default defineRecipe({
  synchronous: true,
  stateful: true,
  params: PARAMS,
  results: {
    ratio: "The first star's flux over the sum of the others'",
    ratio_error: "Error of that",
  },
  resultsFor: ({ count }) =>
    Object.fromEntries(
      Array.from({ length: count }, (_, index) =>
        Object.entries(OF_EACH_STAR).map(([name, declaration]) => [`${name}_${index + 1}`, declaration]),
      ).flat(),
    ),
  markCount: ({ count }) => count,
  view: { plots: ["ratio"], apertures: ["radius", "sky_inner", "sky_outer"] },

  initialise: ({ arena, largestFrame, params }) => ({
    photometer: new Photometer(arena, largestFrame, params.count),
    stars: "",
  }),

  configure({ params, state }) {
    const places = placesIn(params);
    checkRadii(params);
    state.photometer.resize(params);
    if (params.stars !== state.stars) state.photometer.chooseAnew(places);
    state.stars = params.stars;
  },

  checkFrames: checkShowsChip,

  actions: {
    ChooseAnew: {
      description: "Forget the field, and take the stars again in the next frame",
      run: (_inputs, { params, state }) => state.photometer.chooseAnew(placesIn(params)),
    },
  },

  process(frame, { results, resultValues, marks, log, state: { photometer } }) {
    checkIsPlain(frame);
    const { stars, hasStars: hadStars } = photometer;
    photometer.measure(frame);
    if (!hadStars && photometer.hasStars && photometer.placedCount < stars.length)
      log.notice(`it has found only ${photometer.placedCount} of ${stars.length} stars; the others have no results`);
    let others = 0;
    let othersVariance = 0;
    for (let index = 0, at = FIRST_OF_STARS; index < stars.length; index++) {
      const { onChip, inFrame, fluxAdu, errorAdu, skyAdu } = stars[index];
      resultValues[at++] = onChip.x;
      resultValues[at++] = onChip.y;
      resultValues[at++] = fluxAdu;
      resultValues[at++] = errorAdu;
      resultValues[at++] = skyAdu;
      marks[2 * index] = inFrame.x + 1;
      marks[2 * index + 1] = inFrame.y + 1;
      if (index === 0) continue;
      others += fluxAdu;
      othersVariance += errorAdu ** 2;
    }
    if (!(others > 0)) return;
    const ratio = stars[0].fluxAdu / others;
    results.ratio = ratio;
    results.ratio_error = Math.sqrt(stars[0].errorAdu ** 2 + ratio ** 2 * othersVariance) / others;
  },
});
