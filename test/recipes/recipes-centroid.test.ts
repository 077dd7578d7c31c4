import { join } from "node:path";
import { describe, expect, test } from "vitest";
import centroid from "../../recipes/centroid.js";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { need, python, scratchFolder } from "../support/outside.js";

const METHODS = ["moment", "gauss", "moffat"];
const FWHM_PER_SIGMA = 2.354_82;
const STAR = { x: 41.3, y: 27.8, peak: 30_000, sigmaX: 1.8, sigmaY: 2.3 };
const NOTHING = { x: Number.NaN, y: Number.NaN, fwhm_x: Number.NaN, fwhm_y: Number.NaN, flux: Number.NaN };

/** A star is Gaussian, or with `beta` a Moffat profile whose core radii are the sigmas. */
function sky({ width = 96, height = 70, pixelType = "uint16", level = 500, noise = 5, stars = [STAR], seed = 1 } = {}) {
  const random = new Random(seed);
  const pixels = Array.from({ length: width * height }, (_, index) => {
    let value = level + noise * random.normal();
    for (const { x, y, peak, sigmaX, sigmaY, beta } of stars) {
      const squared = (((index % width) + 1 - x) / sigmaX) ** 2 + ((Math.floor(index / width) + 1 - y) / sigmaY) ** 2;
      value += peak * (beta ? (1 + squared) ** -beta : Math.exp(-squared / 2));
    }
    return pixelType.startsWith("float") ? value : Math.round(value);
  });
  return { width, height, pixelType, pixels };
}

async function measure(frame, params) {
  return (await (await RecipeHarness.start(centroid, frame, params)).process(frame)).results;
}

const missOf = (found, star) => Math.hypot(found.x - star.x, found.y - star.y);
const windowOf = (win_start_x, win_start_y, win_width, win_height) => ({
  win_start_x,
  win_start_y,
  win_width,
  win_height,
});

describe.for(METHODS)("%s", (method) => {
  test.for(PIXEL_TYPE_NAMES)("finds a bright star in %s", async (pixelType) => {
    const small = pixelType.endsWith("t8") && { level: 10, noise: 0.2, stars: [{ ...STAR, peak: 110 }] };
    const level = pixelType.startsWith("int") ? -20 : small ? 10 : 500;
    const found = await measure(sky({ pixelType, ...small, level }), { method });
    expect(missOf(found, STAR)).toBeLessThan(0.02);
    expect(Math.abs(found.background - level)).toBeLessThan(method === "moffat" && !small ? 10 : 1);
  });

  test("measures width and flux, and any phase of the pixel grid, with or without noise", async () => {
    const random = new Random(2);
    for (let seed = 0; seed < 12; seed++) {
      const [sigmaX, sigmaY] = [0, 1].map(() => random.uniform(0.9, seed % 3 === 0 ? 6 : 2));
      const star = { ...STAR, x: random.uniform(40, 50), y: random.uniform(30, 40), sigmaX, sigmaY };
      const found = await measure(sky({ stars: [star], seed, pixelType: "float32", noise: 5 * (seed % 2) }), {
        method,
      });
      expect(missOf(found, star)).toBeLessThan(0.02);
      expect(found.fwhm_x / (FWHM_PER_SIGMA * sigmaX)).toBeCloseTo(1, 1);
      expect(found.fwhm_y / (FWHM_PER_SIGMA * sigmaY)).toBeCloseTo(1, 1);
      expect(found.flux / (2 * Math.PI * sigmaX * sigmaY * star.peak)).toBeCloseTo(1, 1);
    }
  });

  test("gives positions in the frame for a tight window, and ignores a star outside it", async () => {
    const frame = sky({ stars: [STAR, { ...STAR, x: 70, peak: 34_000 }] });
    expect(missOf(await measure(frame, { method, ...windowOf(33, 19, 16, 17) }), STAR)).toBeLessThan(0.02);
  });

  test("is not drawn away by the noise of a large frame", async () => {
    const star = { ...STAR, peak: 400 };
    for (let seed = 0; seed < 3; seed++) {
      const frame = sky({ width: 400, height: 400, stars: [star], seed });
      expect(missOf(await measure(frame, { method }), star)).toBeLessThan(0.4);
    }
  });

  test("leaves NaN and infinite pixels out", async () => {
    const frame = sky({ pixelType: "float32" });
    frame.pixels.fill(Number.NaN, 0, 10 * frame.width + 7).fill(Infinity, -3);
    expect(missOf(await measure(frame, { method }), STAR)).toBeLessThan(0.02);
  });

  test("gives NaN, and nothing of the frame before, where there is no star", async () => {
    const good = sky({ pixelType: "float32" });
    const harness = await RecipeHarness.start(centroid, good, { method });
    const uniform = (level, pixelType) => [sky({ level, pixelType, noise: 0, stars: [] }), level];
    for (const [frame, background] of [
      uniform(0, "uint16"),
      uniform(65_535, "uint16"),
      uniform(0.125, "float32"),
      uniform(Number.NaN, "float32"),
      [sky({ stars: [] }), expect.closeTo(500, -0.5)],
      [{ width: 1, height: 1, pixels: [7] }, 7],
    ]) {
      expect((await harness.process(good)).results.x).toBeCloseTo(STAR.x, 1);
      expect((await harness.process(frame)).results).toEqual({ ...NOTHING, background });
    }
    await harness.configure({ win_start_x: good.width });
    expect((await harness.process(good)).results).toEqual({ ...NOTHING, background: Number.NaN });
  });

  test("finds a star on the edge, and one that is saturated", async () => {
    const onEdge = { ...STAR, x: 1.2, y: 69.5 };
    expect(missOf(await measure(sky({ stars: [onEdge] }), { method }), onEdge)).toBeLessThan(
      method === "moment" ? 2 : 0.05,
    );
    const frame = sky({ stars: [{ ...STAR, peak: 300_000 }] });
    frame.pixels = frame.pixels.map((value) => Math.min(value, 65_535));
    expect(missOf(await measure(frame, { method }), STAR)).toBeLessThan(0.05);
  });

  test("takes a lone hot pixel for a point, or for nothing", async () => {
    const frame = sky({ stars: [] });
    frame.pixels[10 * frame.width + 20] = 65_535;
    const { x, y } = await measure(frame, { method });
    if (method === "moment" || !Number.isNaN(x)) expect(missOf({ x, y }, { x: 21, y: 11 })).toBeLessThan(0.5);
  });
});

test.for(["gauss", "moffat"])("%s prefers a star to a brighter hot pixel", async (method) => {
  const frame = sky({ stars: [{ ...STAR, peak: 5000 }] });
  frame.pixels[60 * frame.width + 80] = 65_535;
  expect(missOf(await measure(frame, { method }), STAR)).toBeLessThan(0.02);
});

test("moffat recovers a profile with wide wings", async () => {
  const star = { ...STAR, sigmaX: 3, sigmaY: 4, beta: 2.5 };
  const found = await measure(sky({ stars: [star] }), { method: "moffat" });
  expect(missOf(found, star)).toBeLessThan(0.005);
  expect(found.fwhm_y).toBeCloseTo(2 * 4 * Math.sqrt(2 ** (1 / 2.5) - 1), 1);
  expect(found.flux / ((star.peak * Math.PI * 3 * 4) / 1.5)).toBeCloseTo(1, 1);
});

test("noise of less than one ADU is not taken for light", async () => {
  for (const noise of [0.15, 0.4, 0.7]) {
    expect(await measure(sky({ width: 200, height: 200, noise, stars: [] }), {})).toMatchObject(NOTHING);
  }
});

const PEERS = `
from scipy import ndimage, optimize
from photutils.centroids import centroid_com, centroid_1dg
def moffat(cut):
    y, x = np.indices(cut.shape)
    model = lambda p: p[0] + p[1] * (1 + ((x - p[2]) / p[4]) ** 2 + ((y - p[3]) / p[5]) ** 2) ** -p[6]
    start = [cut.min(), np.ptp(cut), *np.unravel_index(cut.argmax(), cut.shape)[::-1], 3, 3, 3]
    return optimize.least_squares(lambda p: (model(p) - cut).ravel(), start, x_scale="jac").x[2:4]
def peers(image, left, top, side, sky):
    cut = image[top:top + side, left:left + side].astype(float)
    light = np.clip(cut - sky, 0, None)
    found = dict(photutils=centroid_com(light), scipy=ndimage.center_of_mass(light)[::-1],
                 gauss=centroid_1dg(cut - sky), moffat=moffat(cut))
    places = {name: dict(x=x + left + 1, y=y + top + 1) for name, (x, y) in found.items()}
    return dict(left=left, top=top, side=side, sky=sky, flux=light.sum(), **places)
`;

async function expectAgreement(frame, { left, top, side, sky, flux, ...peers }, tolerance = 0.02) {
  const window = windowOf(left, top, side, side);
  const moments = await measure(frame, { ...window, sky, threshold_sigma: 0 });
  expect(missOf(moments, peers.photutils)).toBeLessThan(1e-9);
  expect(missOf(moments, peers.scipy)).toBeLessThan(1e-9);
  expect(moments).toMatchObject({ flux, background: sky });
  for (const method of ["gauss", "moffat"]) {
    expect(missOf(await measure(frame, { ...window, method }), peers[method])).toBeLessThan(tolerance);
  }
}

test("agrees with photutils and SciPy on a generated star", async (context) => {
  need(context, "photutils");
  const frame = sky({ stars: [{ ...STAR, peak: 3000, sigmaX: 3, sigmaY: 3.5, beta: 3 }] });
  const image = `np.array(${JSON.stringify(frame.pixels)}).reshape(${frame.height}, -1)`;
  await expectAgreement(frame, python(scratchFolder(), `${PEERS}show(peers(${image}, 30, 17, 21, 500))`));
});

test("agrees with photutils and SciPy on stars of M13", async (context) => {
  if (!process.env.FGF_FITS_SAMPLES) context.skip("FGF_FITS_SAMPLES names no folder of samples");
  need(context, "photutils");
  const { frame, stars } = python(
    scratchFolder(),
    `${PEERS}
image = fits.getdata(${JSON.stringify(join(process.env.FGF_FITS_SAMPLES, "m13.fits"))})
rows, columns = np.nonzero((image == ndimage.maximum_filter(image, 25)) & (image > 1000))
outskirts = [(int(x), int(y)) for x, y in zip(columns, rows) if 80 < np.hypot(x - 150, y - 150) < 140]
show(dict(frame=dict(width=image.shape[1], height=image.shape[0], pixelType="int16", pixels=image.ravel().tolist()),
          stars=[peers(image, x - 6, y - 6, 13, 130) for x, y in outskirts]))`,
  );
  expect(stars.length).toBeGreaterThan(3);
  // The peers take the sky for flat and the neighbours for part of the star, which in a cluster they are not.
  for (const star of stars) await expectAgreement(frame, star, 0.12);
});
