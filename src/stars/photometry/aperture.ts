import type { Frame } from "../../base/frame.js";
import type { Position } from "../../base/geometry.js";
import { NO_LEVELS, type SaturationTest } from "../../calibration/saturation.js";

/** So many pixels at exactly the highest value are saturated, whatever level the frame states. */
const PLATEAU_PIXELS = 5;

/** The edges of the pixels along one axis, from the circle's centre and cut to its radius. */
class Edges {
  readonly places: Float64Array;
  /** The area of a quarter of the circle that lies within each place's distance. */
  readonly areas: Float64Array;
  /** The index of the first pixel, and how many the circle touches. */
  first = 0;
  count = 0;
  centre = Number.NaN;

  constructor(private readonly radius: number) {
    this.places = new Float64Array(Math.ceil(2 * radius) + 2);
    this.areas = new Float64Array(this.places.length);
  }

  lay(): void {
    const { radius, centre } = this;
    this.first = Math.floor(centre - radius + 0.5) | 0;
    this.count = (Math.ceil(centre + radius + 0.5) | 0) - this.first;
    for (let index = 0; index <= this.count; index++) {
      const place = Math.max(-radius, Math.min(radius, this.first + index - 0.5 - centre));
      const size = Math.abs(place);
      this.places[index] = place;
      this.areas[index] =
        (size * Math.sqrt(radius * radius - size * size) + radius * radius * Math.asin(size / radius)) / 2;
    }
  }
}

/** Sums the pixels in a circle, each by the exact share of it that the circle covers. */
export class Aperture {
  sumAdu = Number.NaN;
  /** The sum of the squares of the shares, which decides the noise. */
  squaredShares = Number.NaN;
  readonly areaPixels: number;
  /** The highest pixel, and whether several are just as high. */
  peakAdu = Number.NaN;
  hasPlateau = false;
  readonly #x: Edges;
  readonly #y: Edges;
  /** For each edge along x, the area of the circle between it, the centre and the last edge along y, with a sign. */
  readonly #corners: Float64Array;

  constructor(
    private readonly radius: number,
    private readonly saturation: SaturationTest,
  ) {
    this.areaPixels = Math.PI * radius ** 2;
    this.#x = new Edges(radius);
    this.#y = new Edges(radius);
    this.#corners = new Float64Array(this.#x.places.length);
  }

  /** `centre` has indices from 0. False if the circle leaves the frame, or has a pixel that is saturated or no number. */
  measure(frame: Frame, centre: Readonly<Position>): boolean {
    const { pixels, width, height } = frame;
    const x = this.#x;
    const y = this.#y;
    const corners = this.#corners;
    const squaredRadius = this.radius ** 2;
    const quarter = this.areaPixels / 4;
    const hasLevels = frame.levelsAddress !== NO_LEVELS;
    x.centre = centre.x;
    y.centre = centre.y;
    x.lay();
    y.lay();
    if (x.first < 0 || y.first < 0 || x.first + x.count > width || y.first + y.count > height) return false;
    let sum = 0;
    let squares = 0;
    let peak = Number.NEGATIVE_INFINITY;
    let peaks = 0;
    for (let row = 0; row <= y.count; row++) {
      const down = y.places[row];
      const rest = y.areas[row] - quarter;
      let formerStrip = 0;
      for (let column = 0; column <= x.count; column++) {
        const across = x.places[column];
        const product = across * down;
        const cut = x.areas[column] + rest;
        const corner = across * across + down * down <= squaredRadius ? product : product < 0 ? -cut : cut;
        const strip = corner - corners[column];
        const share = strip - formerStrip;
        corners[column] = corner;
        formerStrip = strip;
        if (row === 0 || column === 0 || share < 1e-9) continue;
        const value = pixels[(y.first + row - 1) * width + x.first + column - 1];
        sum += share * value;
        squares += share * share;
        if (value >= peak) {
          peaks = value === peak ? peaks + 1 : 1;
          peak = value;
        }
        if (hasLevels && this.saturation.isSaturated(frame, x.first + column - 1, y.first + row - 1)) return false;
      }
    }
    this.sumAdu = sum;
    this.squaredShares = squares;
    this.peakAdu = peak;
    this.hasPlateau = peaks >= PLATEAU_PIXELS;
    return Number.isFinite(sum) && (hasLevels || peak < frame.saturationAdu);
  }
}
