import { defineRecipe } from "envision-fgf";
import { keysOf } from "../src/base/types.js";
import { Region } from "../src/kernels/region.js";
import { selectWindow, WINDOW_PARAMS } from "./support/window-params.js";

/** In the order in which the kernel writes them. */
const RESULTS = {
  min: "Lowest pixel",
  max: "Highest pixel",
  mean: "Mean of the pixels",
  std: "Population standard deviation of the pixels",
  sum: "Sum of the pixels",
};
const NAMES = keysOf(RESULTS);

export default defineRecipe({
  synchronous: true,
  params: WINDOW_PARAMS,
  results: RESULTS,
  units: { min: "adu", max: "adu", mean: "adu", std: "adu", sum: "adu" },

  initialise({ arena }) {
    const address = arena.allocate(NAMES.length * Float64Array.BYTES_PER_ELEMENT);
    return { region: new Region(), address, figures: arena.pixelsAt("float64", address, NAMES.length) };
  },

  process(frame, { arena, params, results, state: { region, address, figures } }) {
    if (!selectWindow(region, frame, params)) return;
    arena.kernels.measurePixels(region.typeCode, address, region.address, region.stride, region.width, region.height);
    for (let index = 0; index < NAMES.length; index++) results[NAMES[index]] = figures[index];
  },
});
