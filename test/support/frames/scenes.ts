// Skies with a known truth, drawn without any of the product's code.
import { Random } from "../../../src/base/random.js";

/** At FITS coordinates. It is Gaussian, or with `beta` a Moffat profile. `ratio` stretches it along `angle`. */
export const STAR = { x: 32.3, y: 31.6, peak: 2000, fwhm: 4 };

function profileOf({ x, y, peak, fwhm, beta, ratio = 1, angle = 0 }) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const at = (column, row) => {
    const along = ((column - x) * cos + (row - y) * sin) / ratio;
    const across = (row - y) * cos - (column - x) * sin;
    const squared = (4 * (along * along + across * across)) / fwhm ** 2;
    return peak * (beta ? (1 + (2 ** (1 / beta) - 1) * squared) ** -beta : squared < 50 ? 2 ** -squared : 0);
  };
  return at;
}

/** `add(column, row)` gives further light, and `spikes` are [row, column, ADU] with indices from 0. */
export function scene({
  width = 64,
  height = width,
  sky = 1000,
  noise = 10,
  gain = 0,
  stars = [STAR],
  add = undefined,
  spikes = [],
  limit = 65_535,
  seed = 1,
} = {}) {
  const random = new Random(seed);
  const profiles = stars.map(profileOf);
  const light = new Float64Array(width * height);
  for (let index = 0; index < light.length; index++) {
    const [column, row] = [(index % width) + 1, Math.floor(index / width) + 1];
    let value = add ? add(column, row) : 0;
    for (const profile of profiles) value += profile(column, row);
    light[index] = sky + value + Math.sqrt(noise ** 2 + gain * Math.abs(value)) * random.normal();
  }
  for (const [row, column, adu] of spikes) if (column >= 0 && column < width) light[row * width + column] += adu;
  const pixels = Uint16Array.from(light, (value) => Math.max(0, Math.min(limit, Math.round(value))));
  return { width, height, pixelType: "uint16", pixels };
}

/** Hot and dead pixels, tracks of cosmic rays, a hot cluster and a hot column, anywhere but within `spare` of `place`. */
export function defects(random, side, place = { x: 0, y: 0 }, spare = 0) {
  const anywhere = () => Math.floor(random.uniform(0, side));
  const level = () => 30 * 1000 ** random.uniform();
  const groups = [
    ...Array.from({ length: Math.ceil(side ** 2 / 150) }, () => [[anywhere(), anywhere(), level()]]),
    ...Array.from({ length: 3 }, () => [[anywhere(), anywhere(), -1e6]]),
    ...Array.from({ length: 2 }, () => {
      const [row, column, angle, adu] = [anywhere(), anywhere(), random.uniform(0, Math.PI), level()];
      return Array.from({ length: Math.ceil(random.uniform(1, 12)) }, (_, step) => [
        Math.round(row + step * Math.sin(angle)),
        Math.round(column + step * Math.cos(angle)),
        adu * random.uniform(0.3, 1),
      ]);
    }),
  ];
  const [row, column, adu] = [anywhere(), anywhere(), 1000 + level()];
  groups.push([0, 1, 2, 3].map((corner) => [row + (corner >> 1), column + (corner & 1), adu * random.uniform(0.5, 1)]));
  const [hotColumn, columnAdu] = [anywhere(), level()];
  groups.push(Array.from({ length: side }, (_, each) => [each, hotColumn, columnAdu]));
  const isFar = ([y, x]) => Math.hypot(x + 1 - place.x, y + 1 - place.y) >= spare;
  return groups.filter((group) => group.every(isFar)).flat();
}

export const missOf = (found, star) => Math.hypot(found.x - star.x, found.y - star.y);
