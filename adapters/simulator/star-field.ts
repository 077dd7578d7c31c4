import { Random } from "../../src/base/random.js";
import type { Arena } from "../../src/kernels/arena.js";
import type { Cube } from "./playback.js";

const SKY_ADU = 1000;
const SIGMA_PX = 1.7;
const REACH_PX = 10;
const FIELD_STARS = 40;
const WOBBLE_PX = 2;

/** A bright star among fainter ones. The field goes round a small circle, so that the loop has no jump. */
export class StarField implements Cube {
  readonly width = 512;
  readonly height = 512;
  readonly pixelType = "uint16";
  readonly planes = 16;

  constructor(private readonly arena: Arena) {}

  readPlane(plane: number, address: number): void {
    const pixels = this.arena.pixelsAt(this.pixelType, address, this.width * this.height).fill(SKY_ADU);
    const angle = (2 * Math.PI * plane) / this.planes;
    const [shiftX, shiftY] = [WOBBLE_PX * Math.cos(angle), WOBBLE_PX * Math.sin(angle)];
    const random = new Random(1);
    const margin = REACH_PX + WOBBLE_PX + 1;
    this.#addStar(pixels, this.width / 2 + shiftX, this.height / 2 + shiftY, 30_000);
    for (let star = 0; star < FIELD_STARS; star++) {
      const [x, y] = [random.uniform(margin, this.width - margin), random.uniform(margin, this.height - margin)];
      this.#addStar(pixels, x + shiftX, y + shiftY, 100 * 50 ** random.uniform());
    }
  }

  close(): void {}

  #addStar(pixels: Uint16Array, x: number, y: number, peakAdu: number): void {
    for (let row = Math.round(y) - REACH_PX; row <= y + REACH_PX; row++) {
      for (let column = Math.round(x) - REACH_PX; column <= x + REACH_PX; column++) {
        const distanceSquared = (column - x) ** 2 + (row - y) ** 2;
        pixels[row * this.width + column] += Math.round(peakAdu * Math.exp(-distanceSquared / (2 * SIGMA_PX ** 2)));
      }
    }
  }
}
