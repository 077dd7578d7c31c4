import { PIXEL_TYPE_NAMES } from "../base/pixels.js";
import { Random } from "../base/random.js";
import { z } from "../base/zod.js";
import { levelsFor } from "./detector.js";
import { DISTURBANCE_PARAMS, Drift } from "./drift.js";
import { type Scene, type Star, scatterStars } from "./scene.js";

const MAX_SIDE_PX = 16_384;
const side = z.int().min(1).max(MAX_SIDE_PX).optional();

export const CUBE_PARAMS = {
  pattern: z.enum(["stars", "shack-hartmann"]).default("stars").describe("What the planes show"),
  planes: z.int().min(1).max(1_000_000).default(100).describe("Planes in the cube"),
  width: side.describe("By default 256, or the grid's"),
  height: side.describe("By default the width"),
  type: z.enum(PIXEL_TYPE_NAMES).default("uint16").describe("Pixel type"),
  stars: z.int().min(0).max(10_000).default(1).describe("Stars; the brightest begins at the centre"),
  grid: z.int().min(1).max(256).default(8).describe("Shack-Hartmann spots along each axis"),
  pitch: z.int().min(2).max(64).default(16).describe("Pixels from one spot to the next"),
  fwhm: z.number().min(0.1).max(1000).default(4).describe("Of each star or spot, pixels"),
  peak: z.number().min(0).optional().describe("Of the brightest star, ADU; by default 20000, or what the type holds"),
  sky: z.number().optional().describe("Background, ADU; by default a twentieth of the default peak"),
  ...DISTURBANCE_PARAMS,
  noise: DISTURBANCE_PARAMS.noise
    .unwrap()
    .default(5)
    .describe(DISTURBANCE_PARAMS.noise.description ?? ""),
  max_shift: DISTURBANCE_PARAMS.max_shift
    .unwrap()
    .default(2)
    .describe(DISTURBANCE_PARAMS.max_shift.description ?? ""),
};

export type CubeParams = z.output<z.ZodObject<typeof CUBE_PARAMS>>;

/** The scene of each plane, with every star at its true position. */
export function* scenesOf(params: CubeParams): Generator<Scene> {
  const { pattern, grid, pitch, fwhm: fwhmPx } = params;
  const { width = pattern === "stars" ? 256 : grid * pitch, height = width } = params;
  const levels = levelsFor(params.type);
  const { peak: peakAdu = levels.peakAdu, sky: skyAdu = levels.skyAdu } = params;
  const spotAt = (_: unknown, index: number): Star => ({
    x: (index % grid) * pitch + (pitch + 1) / 2,
    y: Math.floor(index / grid) * pitch + (pitch + 1) / 2,
    peakAdu,
  });
  const atRest =
    pattern === "stars"
      ? scatterStars(width, height, params.stars, peakAdu, new Random(params.seed))
      : Array.from({ length: grid * grid }, spotAt);
  // A field drifts as one. Each spot of a wavefront sensor has a drift of its own.
  const drifts = Array.from(
    { length: pattern === "stars" ? 1 : atRest.length },
    (_, index) => new Drift({ ...params, seed: params.seed + 65_537 * index }),
  );
  for (let plane = 0; plane < params.planes; plane++) {
    const stars = atRest.map((star, index) => {
      const { x, y } = drifts[index % drifts.length];
      return { ...star, x: star.x + x, y: star.y + y };
    });
    yield { width, height, skyAdu, fwhmPx, stars };
    for (const drift of drifts) drift.step();
  }
}
