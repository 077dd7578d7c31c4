// One random night of the simulator's Sky, and how `guide` does on it.
import { params as simulatorParams } from "../../adapters/simulator/params.js";
import guide from "../../recipes/guide.js";
import type { Position } from "../../src/base/geometry.js";
import { Random } from "../../src/base/random.js";
import { z } from "../../src/base/zod.js";
import { PhotonCamera } from "../../src/simulation/photons/photon-camera.js";
import { StarField } from "../../src/simulation/photons/star-field.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";

const EXPOSURE_SECONDS = 0.01;
/** A star is plain to see with so many electrons, this far from the edge, and with no rival within so many FWHM. */
const PLAIN = { electrons: 1500, edgeFwhms: 2, aloneFwhms: 2.5, rivalShare: 0.1 };

export interface Tally {
  frames: number;
  plain: number;
  /** Of those in which the star was plain to see. */
  right: number;
  /** The frames in which it reported another star, or none that there is. */
  wrong: number[];
}

type Star = Readonly<Position> & { readonly share: number };

const distanceOf = (one: Position, other: Position): number => Math.hypot(one.x - other.x, one.y - other.y);

function settingsOf(seed: number, random: Random): z.output<z.ZodObject<typeof simulatorParams>> {
  const oneOf = (...values: number[]): number => values[Math.floor(random.uniform(0, values.length))];
  return z.object(simulatorParams).parse({
    seed,
    stars: oneOf(1, 2, 2, 3, 4, 6, 10, 20, 50, 150),
    star_flux: oneOf(2e6, 5e6, 2e7, 2e8),
    fwhm: random.uniform(2.2, 4.5),
    jitter: oneOf(0.1, 0.3, 1),
    drift_x: 10 * random.normal(),
    drift_y: 10 * random.normal(),
    rotation: oneOf(0, 0, 5, -20),
    hot_pixels: oneOf(0, 30),
    cosmic_rays: oneOf(0, 1),
  });
}

/** Pointing jumps of up to a third of the frame, and clouds that come at once or slowly and may hide all. */
function weatherOf(settings: ReturnType<typeof settingsOf>, side: number, random: Random): () => number {
  let light = 1;
  let goal = 1;
  let pace = 1;
  return () => {
    if (random.uniform() < 0.04) {
      const angle = random.uniform(0, 2 * Math.PI);
      const length = random.uniform(0, side / 3);
      // Far out, it jumps back, so that stars leave the frame and return.
      const sign =
        Math.hypot(settings.offset_x, settings.offset_y) > side / 2
          ? -Math.sign(settings.offset_x * Math.cos(angle) + settings.offset_y * Math.sin(angle))
          : 1;
      settings.offset_x += sign * length * Math.cos(angle);
      settings.offset_y += sign * length * Math.sin(angle);
    }
    if (random.uniform() < (goal === 1 ? 0.02 : 0.08)) {
      goal = goal < 1 ? 1 : random.uniform() < 0.3 ? 0 : 0.01 ** random.uniform();
      pace = random.uniform() < 0.5 ? 1 : 0.3;
    }
    light += pace * (goal - light);
    return light * (1 + 0.03 * random.normal());
  };
}

/** In half of the nights the guider chooses, and in the others it is given one of the brighter stars. */
export async function runNight(seed: number, frames: number, trace?: (line: string) => void): Promise<Tally> {
  const random = new Random(seed);
  const settings = settingsOf(seed, random);
  const side = random.uniform() < 0.8 ? 128 : 200;
  const shape = { width: side, height: side, pixelType: "uint16" } as const;
  const harness = await RecipeHarness.start(guide, shape);
  const { arena } = harness.hosted.context;
  const camera = new PhotonCamera(arena, shape, settings, StarField);
  const { stars } = camera.target;
  const address = arena.allocate(2 * side * side);
  const pixels = arena.pixelsAt("uint16", address, side * side);
  const weather = weatherOf(settings, side, random);
  camera.chip.exposureSeconds = camera.periodSeconds = EXPOSURE_SECONDS;
  // Some stars begin outside the frame, and are strangers when they come.
  if (random.uniform() < 0.5)
    Object.assign(settings, { offset_x: 0.2 * side * random.normal(), offset_y: 0.1 * side * random.normal() });
  const isPlain = (star: Star): boolean =>
    star.share * settings.star_flux * EXPOSURE_SECONDS * camera.transmission >= PLAIN.electrons &&
    Math.min(star.x, star.y, side + 1 - star.x, side + 1 - star.y) >= PLAIN.edgeFwhms * settings.fwhm &&
    stars.every(
      (other) =>
        other === star ||
        other.share < PLAIN.rivalShare * star.share ||
        distanceOf(other, star) > PLAIN.aloneFwhms * settings.fwhm * Math.max(1, (other.share / star.share) ** 0.25),
    );
  const tally: Tally = { frames, plain: 0, right: 0, wrong: [] };
  let ours: Star | undefined;
  for (let frame = 0; frame < frames; frame++) {
    if (ours) camera.transmission = Math.max(0, weather());
    camera.expose(address);
    const candidates = frame === 0 && random.uniform() < 0.5 ? stars.filter(isPlain) : [];
    const given = candidates.at(Math.floor(random.uniform(0, candidates.length)));
    if (given) await harness.configure({ star_x: given.x, star_y: given.y });
    const { results } = await harness.process({ pixels, exposureSeconds: EXPOSURE_SECONDS });
    const seen = { x: results.chip_x, y: results.chip_y };
    // Of stars that merge, the brightest is the one that is seen.
    const brightestNear = stars
      .filter((star) => distanceOf(star, seen) < settings.fwhm)
      .sort((one, other) => other.share - one.share)
      .at(0);
    ours ??= brightestNear;
    const isRight = ours !== undefined && distanceOf(ours, seen) < settings.fwhm;
    if (results.found && !isRight) tally.wrong.push(frame);
    if (ours && isPlain(ours)) {
      tally.plain++;
      if (isRight) tally.right++;
    }
    const truth = ours ? `${ours.x.toFixed(1)} ${ours.y.toFixed(1)}${isPlain(ours) ? " plain" : ""}` : "";
    trace?.(
      `${frame}: light ${camera.transmission.toFixed(3)}, truth ${truth}, guide ${seen.x.toFixed(1)} ${seen.y.toFixed(1)}, matched ${results.matched}`,
    );
  }
  await harness.close();
  return tally;
}
