// The camera's level of saturation, on its way through recipes and into files.
import { join } from "node:path";
import { readFits, writeFits } from "envision-fgf";
import { expect, it } from "vitest";
import { Random } from "../../src/base/random.js";
import { FlatMaker } from "../../src/calibration/flat.js";
import { boot, configOf, project, stages } from "../support/application.js";
import { need, python } from "../support/outside.js";

const SIDE = 48;
const SIZE = { width: SIDE, height: SIDE };

function imageOf(Type, valueAt) {
  const random = new Random(1);
  const pixelAt = (_, index) => valueAt(index % SIDE, Math.floor(index / SIDE), random.normal());
  return { ...SIZE, pixels: Type.from({ length: SIDE * SIDE }, pixelAt) };
}

function bootWith(images, recipes, main, device = { saturation: 4095 }) {
  const processing = [{ recipes: stages(recipes), publishers: stages({ fits: "fits" }) }];
  const devices = [{ adapter: "simulator", ...device }];
  const folder = project({ "config.yaml": configOf(processing, { sim: { file: "sky.fits" }, main }, { devices }) });
  for (const [name, image] of Object.entries(images)) writeFits(join(folder, `${name}.fits`), image);
  return boot(folder);
}

const starOf = (peakAdu) =>
  imageOf(Uint16Array, (x, y, noise) =>
    Math.min(4095, 300 + 3 * noise + peakAdu * Math.exp(-((x - 12) ** 2 + (y - 20) ** 2) / 8)),
  );
const dark = imageOf(Float32Array, (x, y) => 250.3 + x + y);
/** The star lies where it is darkest, so that calibration lifts it far above the raw limit. */
const flat = imageOf(Float32Array, (x) => 0.4 + x / 60);

it.for([
  [9000, {}],
  [3500, {}],
  [9000, { cut: { win_start_x: 2, flip_y: true, quarter_turns: 1 }, mean: { count: 3 } }],
])("behind calibrate, guide counts the raw saturated pixels of a star of %i ADU, with %j", async ([peakAdu, more]) => {
  const sky = starOf(peakAdu);
  const recipes = { cal: "calibrate", cut: "window", mean: "average", star: "guide" };
  const main = { cal: { dark: "dark.fits", flat: "flat.fits" }, mean: { count: 1 }, ...more };
  const { acquire, get } = await bootWith({ sky, dark, flat }, recipes, main);
  await acquire(3);
  const saturated = sky.pixels.filter((value) => value === 4095).length;
  expect([get("pipe.main.star.found"), get("pipe.main.star.saturated"), saturated > 0]).toEqual([
    1,
    saturated,
    peakAdu > 4000,
  ]);
});

it.for([
  [{}, {}, {}, 65_535],
  [{ saturation: 4095 }, {}, {}, 4095],
  [{}, { mean: "average" }, { mean: { count: 2 } }, 65_535],
  [{ saturation: 4095 }, { sum: "average" }, { sum: { count: 2, method: "sum" } }, 8190],
  [{ saturation: 4095 }, { cal: "calibrate" }, { cal: { dark: "dark.fits" } }, expect.closeTo(4095 - 250.3 - 94, 2)],
  [{ saturation: 4095 }, { slopes: "shack_hartmann" }, { slopes: { grid_x: 2, grid_y: 2 } }, undefined],
])("with a device of %j and the recipes %j, a recording has its SATURATE", async ([device, recipes, main, level]) => {
  const { acquire, rec } = await bootWith({ sky: starOf(9000), dark }, recipes, main, device);
  await rec("RecStart");
  await acquire(2);
  expect(readFits((await rec("RecStop")).dpFiles[0]).header.SATURATE).toEqual(level);
});

it.for([
  ["three quarters are at 4095", 4095, 4125, undefined, /7\d % .* at 4095 ADU/],
  ["all are at 12 bits in the top of the word", 65_520, 70_000, undefined, /100 % .* at 65520 ADU/],
  ["a tenth pile up at no round number", 3900, 3845, undefined, /1\d % .* at 3900 ADU/],
  ["half are above the device's level", 65_535, 3000, 3000, /[45]\d % .* at 3000 ADU/],
])("a flat is refused if %s", ([, ceilingAdu, levelAdu, saturationAdu, message]) => {
  const { pixels } = imageOf(Uint16Array, (_x, _y, noise) => Math.min(ceilingAdu, levelAdu + 45 * noise));
  expect(() => new FlatMaker({ ...SIZE, pixelType: "uint16", saturationAdu }).add(pixels)).toThrow(message);
});

it.for([0, 0.6, 2, 45])("a flat with a noise of %f ADU is no pile", (noiseAdu) => {
  const maker = new FlatMaker({ ...SIZE, pixelType: "uint16" });
  maker.add(imageOf(Uint16Array, (_x, _y, noise) => 3000.5 + noiseAdu * noise).pixels);
  expect(maker.finish()[0]).toBeCloseTo(1, 1);
});

it("TakeFlat heeds the device's level, and calibrations have their units", async (context) => {
  need(context, "astropy");
  const sky = imageOf(Uint16Array, (_x, _y, noise) => 3000 + 45 * noise);
  async function take({ call, get, until }, action) {
    await call(`pipe.main.cal.${action}`, 3, false);
    await expect.poll(() => get("pipe.main.cal.action_status")).not.toBe("Running");
    await until("idle");
    return get("pipe.main.cal.action_result");
  }
  const cameraOf = (saturation) => bootWith({ sky }, { cal: "calibrate" }, {}, { saturation });
  expect(await take(await cameraOf(3000), "TakeFlat")).toMatch(/saturated, at 3000 ADU/);
  const camera = await cameraOf(4095);
  const paths = [await take(camera, "TakeFlat"), await take(camera, "TakeDark")];
  const code = `from astropy.nddata import CCDData\nshow([str(CCDData.read(path).unit) for path in ${JSON.stringify(paths)}])`;
  expect(python(".", code)).toEqual(["", "adu"]);
});
