// The map of a dark's bad pixels, and the warnings about a dark that does not suit its frames.
import { join } from "node:path";
import { writeFits } from "envision-fgf";
import { expect, it } from "vitest";
import { Random } from "../../src/base/random.js";
import { findBadPixels } from "../../src/calibration/defects.js";
import { configOf, project, stages } from "../support/application.js";
import { startConfigured } from "../support/programs.js";

const SIZE = { width: 160, height: 120 };
const between = (value, first, count) => value >= first && value < first + count;

const GLOWS = {
  "no glow": () => 0,
  "a steep glow in a corner": (x, y) => 5000 * Math.exp(-Math.hypot(x, y) / 8),
  "a glow along an edge": (x) => 2000 * Math.exp((x - 159) / 15),
  "a round glow in the middle": (x, y) => 2000 * Math.exp(-((x - 90) ** 2 + (y - 60) ** 2) / 300),
  "two amplifiers": (x) => (x < 100 ? 0 : 200),
};
const DEFECTS = {
  nothing: () => false,
  "single pixels": (x, y) => (7 * x + 13 * y) % 211 === 0,
  "a column three pixels wide": (x) => between(x, 40, 3),
  "a part of a column": (x, y) => x === 70 && y > 30,
  "two rows": (_, y) => between(y, 95, 2),
  "a block": (x, y) => between(x, 30, 9) && between(y, 80, 12),
  "a disc": (x, y) => Math.hypot(x - 50, y - 100) < 6,
  "a slanted line": (x, y) => Math.abs(x - 20 - y / 3) < 1.5 && y > 50,
  "the last two rows, and one near them": (_, y) => y >= 118 || y === 110,
};

/** The mean of 16 frames with 5 ADU of read noise, and the noise of their dark current. */
function errorsWith(glowAt, isDefect, excessAdu) {
  const random = new Random(3);
  const places = Array.from({ length: SIZE.width * SIZE.height }, (_, index) => [
    index % SIZE.width,
    Math.floor(index / SIZE.width),
  ]);
  const dark = Float32Array.from(places, (place) => {
    const currentAdu = glowAt(...place) + (isDefect(...place) ? excessAdu * random.uniform(0.8, 1.2) : 0);
    return 1000 + currentAdu + (random.normal() * Math.sqrt(25 + Math.max(0, currentAdu))) / 4;
  });
  const map = findBadPixels(dark, SIZE, 5);
  return {
    missed: places.filter((place, index) => isDefect(...place) && !map[index]).length,
    wrong: places.filter((place, index) => !isDefect(...place) && map[index]).length,
  };
}

it.for(Object.keys(GLOWS))("with %s, defects of ordinary shapes are mapped, hot or cold, and no more", (glow) => {
  const found = Object.entries(DEFECTS).flatMap(([name, isDefect]) =>
    [3000, -900].map((excessAdu) => ({ name, excessAdu, ...errorsWith(GLOWS[glow], isDefect, excessAdu) })),
  );
  expect(found.filter(({ missed, wrong }) => missed + wrong > 0)).toEqual([]);
});

it("a round cluster whose pixels fade towards its edge is mapped", () => {
  const excessAt = (index) => 2000 * Math.exp(-(((index % 160) - 80) ** 2 + (Math.floor(index / 160) - 60) ** 2) / 3);
  const dark = Float32Array.from({ length: 160 * 120 }, (_, index) => 1000 + excessAt(index));
  const mapped = [...findBadPixels(dark, SIZE, 5)];
  expect(mapped.filter((isBad, index) => (isBad ? excessAt(index) < 10 : excessAt(index) > 200))).toEqual([]);
});

it("a faint wide column is mapped too", () => {
  expect(errorsWith(GLOWS["no glow"], DEFECTS["a column three pixels wide"], 50)).toEqual({ missed: 0, wrong: 0 });
});

it("says so if a dark is scaled from 0 to 1, or has another EXPOSURE", async () => {
  const cwd = project({ "config.yaml": configOf([{ recipes: stages({ cal: "calibrate" }) }]) });
  const pixels = new Float32Array(32 * 24).fill(0.015);
  writeFits(join(cwd, "master.fits"), { width: 32, height: 24, pixels, keywords: { EXPOSURE: 30 } });
  const { application, camera } = await startConfigured(cwd, ["--start"]);
  await camera.set({ "pipe.main.cal.dark": "master.fits" });
  await application.waitFor(/master.fits seems scaled from 0 to 1/);
  await application.waitFor(/master.fits was exposed for 30 s/);
});
