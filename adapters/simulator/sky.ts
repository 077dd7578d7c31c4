import type { FrameShape, PixelArray } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { Random } from "../../src/base/random.js";
import type { Arena } from "../../src/kernels/arena.js";
import { levelsFor } from "../../src/simulation/detector.js";
import { renderScene, type Shift, scatterStars } from "../../src/simulation/scene.js";
import type { Cube } from "./playback.js";

const FWHM_PX = 4;
const FIELD_STARS = 41;
const FIELD_PLANES = 16;
const FIELD_WOBBLE_PX = 2;

/** The light that falls on the simulated chip. */
export interface Sky extends FrameShape {
  readonly planes: number;
  /** What is left when the light is dimmed. */
  readonly darkAdu: number;
  render(plane: number, shift: Shift, light: Float64Array): void;
}

/** One star, at the centre. */
export function patternSky(shape: FrameShape, starCount = 1, seed = 1): Sky {
  const { peakAdu, skyAdu } = levelsFor(shape.pixelType);
  const stars = scatterStars(shape.width, shape.height, starCount, peakAdu, new Random(seed));
  const scene = { ...shape, skyAdu, fwhmPx: FWHM_PX, stars };
  return { ...shape, planes: 1, darkAdu: skyAdu, render: (_plane, shift, light) => renderScene(scene, shift, light) };
}

/** Fainter stars too. It goes round a small circle, so that its planes differ and their loop has no jump. */
export function fieldSky(shape: FrameShape, seed: number): Sky {
  const field = patternSky(shape, FIELD_STARS, seed);
  const total = { x: 0.5, y: 0.5 };
  return {
    ...shape,
    planes: FIELD_PLANES,
    darkAdu: field.darkAdu,
    render(plane: number, shift: Shift, light: Float64Array): void {
      total.x = shift.x + FIELD_WOBBLE_PX * Math.cos((2 * Math.PI * plane) / FIELD_PLANES);
      total.y = shift.y + FIELD_WOBBLE_PX * Math.sin((2 * Math.PI * plane) / FIELD_PLANES);
      field.render(0, total, light);
    },
  };
}

export function fileSky(arena: Arena, image: Cube): Sky {
  const { width, height, pixelType, planes } = image;
  const address = arena.allocate(byteLengthOf(image));
  const pixels = arena.pixelsAt(pixelType, address, width * height);
  return {
    ...{ width, height, pixelType, planes, darkAdu: 0 },
    render(plane: number, shift: Shift, light: Float64Array): void {
      image.readPlane(plane, address);
      if (shift.x === 0 && shift.y === 0) light.set(pixels);
      else interpolate(pixels, width, height, shift, light);
    },
  };
}

/** Bilinear. What comes in over an edge is the edge's own value. */
function interpolate(pixels: PixelArray, width: number, height: number, shift: Shift, light: Float64Array): void {
  for (let row = 0; row < height; row++) {
    const y = Math.min(height - 1, Math.max(0, row - shift.y));
    const below = Math.floor(y) * width;
    const above = Math.ceil(y) * width;
    for (let column = 0; column < width; column++) {
      const x = Math.min(width - 1, Math.max(0, column - shift.x));
      const left = Math.floor(x);
      const right = Math.ceil(x);
      const lower = pixels[below + left] + (x - left) * (pixels[below + right] - pixels[below + left]);
      const upper = pixels[above + left] + (x - left) * (pixels[above + right] - pixels[above + left]);
      light[row * width + column] = lower + (y - Math.floor(y)) * (upper - lower);
    }
  }
}
