import { RecipeHarness } from "envision-fgf/testing";
import fc from "fast-check";
import { expect, it } from "vitest";
import { BAYER_PATTERNS } from "../../src/base/bayer.js";
import { builtIns, importPlugin } from "../../src/plugin/loading.js";

/** Each pixel's value is the letter of its colour, so the first 2 x 2 of any result spell its true pattern. */
async function throughRecipe(name, bayerPattern, params, [width, height] = [6, 5]) {
  const recipe = await importPlugin("recipe", builtIns("recipe").get(name));
  const harness = await RecipeHarness.start(recipe, { width, height, pixelType: "uint8" }, params);
  const colourAt = (_, index) => bayerPattern.charCodeAt(((index % width) % 2) + 2 * (Math.floor(index / width) % 2));
  const slot = harness.load({ pixels: Array.from({ length: width * height }, colourAt) });
  harness.hosted.process(Object.assign(slot, { bayerPattern }));
  const { pixels, width: stride, bayerPattern: claimed } = harness.hosted.passOn();
  return { claimed, actual: String.fromCharCode(...[0, 1, stride, stride + 1].map((index) => pixels[index])) };
}

it("a mosaic's pattern follows every window, flip and turn", async () => {
  const params = fc.record({
    win_start_x: fc.nat(3),
    win_start_y: fc.nat(3),
    flip_x: fc.boolean(),
    flip_y: fc.boolean(),
    quarter_turns: fc.nat(3),
  });
  const property = fc.asyncProperty(fc.constantFrom(...BAYER_PATTERNS), params, async (pattern, each) => {
    const { claimed, actual } = await throughRecipe("window", pattern, each);
    expect(claimed).toBe(actual);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

it("calibrating and averaging keep the pattern, and binning ends it", async () => {
  expect((await throughRecipe("calibrate", "GBRG", {})).claimed).toBe("GBRG");
  expect((await throughRecipe("average", "GBRG", { count: 1 })).claimed).toBe("GBRG");
  expect((await throughRecipe("window", "GBRG", { bin_x: 2 })).claimed).toBeUndefined();
});
