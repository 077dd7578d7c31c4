// Frames whose every pixel says which plane, row and column it is, so that any window of one can be judged alone.
import { openSync } from "node:fs";
import { defineRecipe, z } from "envision-fgf";
import { CubeWriter } from "../../src/fits/cube-writer.js";
import { Arena } from "../../src/kernels/arena.js";

export const SIDE = 64;
const PLANES = 16;
const PLANE_PIXELS = SIDE * SIDE;

export function writePattern(path: string): string {
  const arena = new Arena();
  const address = arena.allocate(2 * PLANES * PLANE_PIXELS);
  const pixels = arena.pixelsAt("uint16", address, PLANES * PLANE_PIXELS);
  for (let index = 0; index < pixels.length; index++) pixels[index] = index;
  const writer = new CubeWriter(arena);
  writer.begin(openSync(path, "w"), { width: SIDE, height: SIDE, pixelType: "uint16" }, []);
  for (let plane = 0; plane < PLANES; plane++) writer.append(address + 2 * plane * PLANE_PIXELS);
  writer.finish();
  return path;
}

export default defineRecipe({
  params: { knows_window: z.boolean().default(true) },
  results: { first: "The first pixel" },
  process({ pixels, width, offsetX, offsetY }, { params, results }) {
    const first = params.knows_window ? pixels[0] - (pixels[0] % PLANE_PIXELS) + offsetY * SIDE + offsetX : pixels[0];
    const wrong = pixels.findIndex(
      (value, index) => value !== first + Math.floor(index / width) * SIDE + (index % width),
    );
    if (wrong >= 0) throw new Error(`wrong pixel at index ${wrong}`);
    results.first = first;
  },
});
