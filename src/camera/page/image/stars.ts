import { samplePixels } from "./cuts.js";
import { type Frame, nearestPixel, type Point, valueIn } from "./frame.js";

const SKY_SAMPLES = 1000;
const LEAST_SIGMAS = 5;
/** Of a normal distribution, from its median to its upper quartile. */
const QUARTILE_SIGMAS = 0.6745;

/** The brightest pixel within reach of a point, if it stands out from the sky. */
export function findStarNear(frame: Frame, point: Point, reachPixels: number): Point | undefined {
  const [picture] = frame.pictures;
  const sky = samplePixels(picture.pixels, SKY_SAMPLES).sort();
  const [median, quartile] = [0.5, 0.75].map((share) => sky[Math.floor(share * sky.length)]);
  let [star, peak]: [Point | undefined, number] = [
    undefined,
    median + (LEAST_SIGMAS * (quartile - median)) / QUARTILE_SIGMAS,
  ];
  const centre = nearestPixel(frame, point);
  const reach = Math.ceil(reachPixels);
  for (let y = centre.y - reach; y <= centre.y + reach; y++) {
    for (let x = centre.x - reach; x <= centre.x + reach; x++) {
      const value = valueIn(picture, { x, y }) ?? Number.NaN;
      if (value > peak) {
        star = { x, y };
        peak = value;
      }
    }
  }
  return star;
}
