// The types Sky and Spots, judged by SciPy and photutils from their recordings.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Child } from "../../src/testing/child.js";
import { findPython } from "../../src/testing/python.js";
import { plugin, stages } from "../support/application.js";
import { bootSimulator } from "../support/frames/simulated.js";
import { need, python, scratchFolder } from "../support/outside.js";
import { expectOneLine, onFreePorts, run, start, startSimulator } from "../support/programs.js";
import { pageOf } from "../support/web.js";

/** A pixel is then its count of electrons. */
const BARE = { gain: 1, read_noise: 0, bias: 0, dark_current: 0, response_spread: 0, sky: 0 };

const judge = (paths, code) =>
  python(".", `data = [fits.getdata(path).astype(float) for path in ${JSON.stringify(paths)}]\n${code}`);

const expectNear = (values, wanted, tolerance) =>
  expect(values.map((value, index) => (Math.abs(value - wanted[index]) <= tolerance ? wanted[index] : value))).toEqual(
    wanted,
  );

it("counts are Poisson's at any mean, and independent between pixels, frames and Starts", async (context) => {
  need(context, "photutils");
  const sim = { type: "Sky", ...BARE, bits: 17 };
  const { device, expose } = await bootSimulator(sim, { device: { width: 253, height: 256 } });
  const means = [0.05, 0.7, 3.3, 15.9, 16, 40, 1000, 50_000];
  const paths = [];
  for (const mean of [...means, 50_000]) {
    await device({ lamp: mean / 1e-3 });
    paths.push(await expose(1e-3, 8));
  }
  const { chances, correlations } = judge(
    paths,
    `
from scipy import stats
chances, correlations = [], []
for mean, cube in zip(${JSON.stringify(means)}, data):
    law = stats.poisson(mean)
    edges = np.unique(law.ppf(stats.norm.cdf(np.linspace(-4, 4, 200))))[:-1]
    seen = np.bincount(np.searchsorted(edges, cube.ravel()), minlength=len(edges) + 1)
    chances.append(stats.chisquare(seen, np.diff(law.cdf(edges), prepend=0, append=1) * cube.size).pvalue)
    noise = (cube - mean) / mean**0.5
    correlations += [(noise * np.roll(noise, lag, axis)).mean() for axis in range(3) for lag in (1, 2, 3, 4)]
correlations.append((noise * (data[-1] - mean) / mean**0.5).mean())
show(dict(chances=chances, correlations=(np.abs(correlations) * cube.size**0.5).tolist()))`,
  );
  expect(Math.min(...chances), String(chances)).toBeGreaterThan(1e-3);
  expect(Math.max(...correlations)).toBeLessThan(4.5);
});

it("the example's photon-transfer curve gives back fgfSim's gain and read noise", async (context) => {
  need(context, "astropy", "matplotlib");
  const cwd = scratchFolder();
  const sim = ["type=sky", "Gain=2.7", "read_noise=8", "lamp=3e6", "cosmic_rays=1", "width=256", "height=256"];
  const flags = [...sim.flatMap((setting) => ["--sim", setting]), "--http-port", 0];
  const page = await pageOf(start("fgf-sim", await onFreePorts(flags), { cwd }));
  const script = [packagePath("examples", "photon_transfer.py"), page, "--shortest", 1e-6, "--longest", 0.05];
  const measuring = new Child([findPython("astropy"), "-B", ...script], { cwd, env: { MPLCONFIGDIR: cwd } });
  expect(await measuring.ended, measuring.stderr).toBe(0);
  const [, gain, noise] = /gain (\S+) e\/ADU, read noise (\S+) e/.exec(measuring.stdout);
  expect(Math.abs(gain / 2.7 - 1)).toBeLessThan(0.02);
  expect(Math.abs(noise / 8 - 1)).toBeLessThan(0.03);
  expect(existsSync(join(cwd, "photon-transfer.png"))).toBe(true);
});

it("the full well comes before binning, and the read noise, the bias and the converter after it", async (context) => {
  need(context, "photutils");
  const sim = { type: "Sky", light: 0, gain: 2, read_noise: 20, bias: 500, dark_current: 1000, full_well: 1000 };
  const { device, expose, set } = await bootSimulator(sim, { device: { width: 512, height: 512 } });
  const paths = [await expose(1e-6)];
  await set("ctrl.nBinX", 8);
  await set("ctrl.nBinY", 8);
  paths.push(await expose(1e-6), await expose(0.01));
  await device({ light: 1, lamp: 1e9 });
  paths.push(await expose(0.01));
  await device({ bits: 12 });
  paths.push(await expose(0.01));
  const [means, sigmas, levels, normality] = judge(
    paths,
    `
from scipy import stats
seen = np.histogram(data[0], np.arange(469.5, 531))[0]
expected = np.diff(stats.norm.cdf(np.arange(469.5, 531), 500, 10))
levels = [fits.getval(path, "SATURATE") for path in ${JSON.stringify(paths.slice(3))}]
show([[d.mean() for d in data], [d.std() for d in data], levels, stats.chisquare(seen, expected / expected.sum() * seen.sum()).pvalue])`,
  );
  expectNear(means, [500, 500, 500 + 320, 500 + 32_000, 4095], 1);
  expectNear(sigmas, [10, 10, Math.sqrt(640 + 400) / 2, 10, 0], 0.6);
  expect(levels).toEqual([500 + (64_000 - 100) / 2, 4095]);
  expect(normality).toBeGreaterThan(1e-3);
  await expect(device({ bits: 17 })).rejects.toThrow("17 bits do not fit uint16");
});

it("photutils finds the star at true_x and true_y, through windows, binning and flips", async (context) => {
  need(context, "photutils");
  const sim = { type: "Sky", offset_x: 7.3, offset_y: -4.6, drift_x: 20, drift_y: -10, jitter: 1, fwhm: 4 };
  const pipeline = { recipes: stages({ flip: "window" }) };
  const { expose, read, set } = await bootSimulator(sim, { pipeline, dcs: { expo: { frame_rate: 20 } } });
  const takes = [];
  const take = async () => takes.push([await expose(0.05), await read("true_x"), await read("true_y")]);
  await take();
  for (const [name, value] of Object.entries({ nOffsetX: 33, nOffsetY: 10, nWidth: 71, nHeight: 60, nBinX: 2 }))
    await set(`ctrl.${name}`, value);
  await take();
  await set("pipe.main.flip.flip_x", true);
  await take();
  const [places, [flux, fwhm, wings]] = judge(
    takes.map(([path]) => path),
    `
from photutils.centroids import centroid_2dg
def place(image):
    y, x = np.unravel_index(image.argmax(), image.shape)
    return centroid_2dg(image[y - 6:y + 7, x - 6:x + 7] - np.median(image)) + [x - 6, y - 6]
whole, binned, flipped = place(data[0]), place(data[1]), place(data[2][:, ::-1])
light = 1.5 * (data[0] - 1000) - 50.5
radius = np.hypot(*(np.indices(light.shape) - whole[::-1, None, None]))
core = 2 * ((light[radius < 6] > light.max() / 2).sum() / np.pi) ** 0.5
show([[(whole + 1).tolist()] + [(p * [2, 1] + [34.5, 11]).tolist() for p in (binned, flipped)],
    [light[radius < 12].sum(), core, light[(radius > 6) & (radius < 12)].sum()]])`,
  );
  for (const [index, [, ...truth]] of takes.entries()) expectNear(places[index], truth, 0.03);
  expect(new Set(takes.map(([, x]) => x)).size).toBe(3);
  expect(flux / 250_000).toBeCloseTo(0.99, 1);
  expect(fwhm).toBeCloseTo(4, 0);
  // A Gaussian has 0.2 % of its light out there.
  expect(wings / flux).toBeGreaterThan(0.05);
});

it("hot pixels grow with the exposure, the response stays, and cosmic rays come anew", async (context) => {
  need(context, "astropy");
  const sim = { type: "Sky", ...BARE, response_spread: 0.05, light: 0, hot_pixels: 30, dead_pixels: 5 };
  const { device, expose } = await bootSimulator(sim);
  const paths = [await expose(0.05), await expose(0.2)];
  await device({ hot_pixels: 0, cosmic_rays: 20 });
  paths.push(await expose(1e-3, 2));
  await device({ cosmic_rays: 0, light: 1, lamp: 4e7 });
  paths.push(await expose(1e-3, 2));
  const found = judge(
    paths,
    `
short, long, rays, flats = data
lit = flats[0] > 0
show(dict(hot=int((long > 0).sum()), growth=long.sum() / short.sum(), hit=int((rays > 0).sum()), again=int((rays > 0).all(0).sum()),
    dead=int((~lit).sum()), spread=flats[0][lit].std() / 40000, change=(flats[0] - flats[1]).std() / 80000**0.5))`,
  );
  expect(found).toMatchObject({ hot: 30, dead: 5, growth: expect.closeTo(4, 0), spread: expect.closeTo(0.05, 2) });
  expect(found.change).toBeCloseTo(1, 1);
  expect(found.hit).toBeGreaterThan(100);
  expect(found.again).toBeLessThan(10);
});

it("noise is new at each Start and after Reset, and the seed repeats a whole run", async (context) => {
  need(context, "astropy");
  const runOf = async (seed) => {
    const { app, expose } = await bootSimulator({ type: "Sky", seed, drift_x: 500, jitter: 1, cosmic_rays: 2 });
    const paths = [await expose(1e-3, 3), await expose(1e-3, 3)];
    await app.reset();
    return [...paths, await expose(1e-3, 3)];
  };
  const paths = (await Promise.all([runOf(5), runOf(5), runOf(6)])).flat();
  const firstAlike = judge(paths, "show([next(i for i, e in enumerate(data) if (d == e).mean() > 0.5) for d in data])");
  expect(firstAlike).toEqual([0, 1, 2, 0, 1, 2, 6, 7, 8]);
  expect(judge(paths, "show([bool((data[i] == data[i + 3]).all()) for i in range(3)])")).toEqual([true, true, true]);
});

/** A camera of its own that writes mirror positions into shared memory. */
async function mirrorWriter(folder, count) {
  const source = plugin(
    "Adapter",
    `params: { values: z.string().default("") },
    receive(frame, { params, awaitExposure }) { frame.pixels.set(params.values.split(" ").map(Number)); return awaitExposure(); }`,
  );
  const writer = await bootSimulator(undefined, {
    files: { "positions.js": source },
    device: { adapter: "./positions.js", width: count, height: 1, pixel_type: "float32" },
    pipeline: { publishers: stages({ out: "shm" }) },
    dcs: { main: { out: { name: "dm", folder, depth: 3 } } },
  });
  const move = async (values) => {
    await writer.device({ values: values.join(" ") });
    await writer.acquire(2);
  };
  return { move, close: () => writer.app.exit() };
}

it("Sky follows a mirror that comes later, holds still on NaN, and refuses one of another size", async (context) => {
  need(context, "linux");
  const folder = scratchFolder();
  const sim = { type: "Sky", mirror: join(folder, "dm.im.shm"), mirror_scale: 3, mirror_angle: 90 };
  const { expose, read } = await bootSimulator(sim);
  const star = async () => {
    await expose(1e-3);
    return [await read("true_x"), await read("true_y")];
  };
  expect(await star()).toEqual([64.5, 48.5]);
  const mirror = await mirrorWriter(folder, 2);
  await mirror.move([9, 9]);
  await mirror.move([1, 0.5]);
  expectNear(await star(), [63, 51.5], 1e-9);
  await mirror.move([Number.NaN, 4]);
  expectNear(await star(), [63, 51.5], 1e-9);
  await mirror.close();
  await (await mirrorWriter(folder, 3)).move([0, 0, 0]);
  await expect(star()).rejects.toThrow("dm.im.shm has 3 values, and the mirror has 2 actuators");
});

it("Spots has a round pupil, turbulence that moves with the wind, and a mirror at the corners", async (context) => {
  need(context, "astropy", "linux");
  const folder = scratchFolder();
  const sim = { type: "Spots", ...BARE, grid: 12, pitch: 14, fwhm: 2, star_flux: 1e8, turbulence: 0.6, wind: 1000 };
  const { device, expose } = await bootSimulator({ ...sim, mirror: join(folder, "dm.im.shm"), mirror_scale: 2 });
  const paths = [await expose(1e-3, 256)];
  const poke = Array.from({ length: 13 * 13 }, (_, index) => Number(index === 4 * 13 + 7));
  await (await mirrorWriter(folder, poke.length)).move(poke);
  await device({ turbulence: 0 });
  paths.push(await expose(1e-3));
  await device({ mirror_angle: 90 });
  paths.push(await expose(1e-3));
  const found = judge(
    paths,
    `
cells = np.concatenate([d.reshape(-1, 12, 14, 12, 14) for d in data])
flux = cells.sum((2, 4))
lit = flux[-1] > 5e4
x, y = (np.where(lit, np.einsum(f"trucv,{axis}->trc", cells, np.arange(14) - 6.5) / (flux + 1e-9), 0) for axis in "vu")
pairs = lit[:, 1:] & lit[:, :-1]
moved = lambda t: [[r, c, round(x[t, r, c], 1), round(y[t, r, c], 1)] for r, c in np.argwhere(np.hypot(x[t], y[t]) > 0.1).tolist()]
show(dict(round=bool((lit == (np.hypot(*(np.indices((12, 12)) - 5.5)) <= 6)).all()), flux=flux[-1][lit].mean() / 1e5,
    rms=np.std([x[:256, lit], y[:256, lit]]), blown=np.abs(x[1:256, :, 1:] - x[:255, :, :-1])[:, pairs].max(),
    poked=moved(-2), turned=moved(-1)))`,
  );
  const around = (row, column) => [
    [row - 1, column - 1, 1, 1],
    [row - 1, column, -1, 1],
    [row, column - 1, 1, -1],
    [row, column, -1, -1],
  ];
  expect(found).toMatchObject({ round: true, flux: expect.closeTo(1, 2), poked: around(4, 7), turned: around(7, 8) });
  expect(found.rms).toBeCloseTo(0.6, 1);
  expect(found.blown).toBeLessThan(0.03);
});

it.for(["Field", "Pattern", "Blank", "Sky", "Spots"])(
  "%s takes each write that it lists, and no other",
  async (type) => {
    const { call } = await bootSimulator({ type });
    const listed = JSON.parse(await call("device.List"));
    expect(listed.find(({ name }) => name === "light").writable).toBe(type !== "Blank");
    for (const { name, value, writable } of listed) {
      const other = name === "bits" ? 12 : Number.isInteger(value) ? value + 1 : value / 2;
      const outcome = await call("device.Write", name, String(other)).catch(() => "refused");
      expect([name, outcome]).toEqual([name, writable ? "OK" : "refused"]);
      if (writable && !/^(stall|disconnect)$/.test(name)) expect(await call("device.Read", name)).toBe(String(other));
      if (writable) await call("device.Write", name, String(value));
    }
    await expect(call("device.Write", type === "Sky" ? "wind" : "rotation", "1")).rejects.toThrow("has no");
  },
);

it.for(["Field", "Sky"])(
  "%s has the light of its exposure, and not that of the pause before",
  async (type, context) => {
    need(context, "astropy");
    const { app, device, expose, get } = await bootSimulator(
      { type },
      { dcs: { expo: { time: 0.01, frame_rate: 2 } } },
    );
    await app.start();
    await expect.poll(() => get("stat.nFrameCounter")).toBeGreaterThan(0);
    await device({ light: 0 });
    const paths = [await expose()];
    await device({ light: 1 });
    paths.push(await expose());
    const [dark, lit] = judge(paths, "show([d.max() - 1000 for d in data])");
    expect(dark).toBeLessThan(25);
    expect(lit).toBeGreaterThan(1500);
  },
);

it("fgfSim names a wrong property, one that its type has no use for, and a rate that it cannot keep", async () => {
  expectOneLine(await run("fgf-sim", ["--sim", "gian=2"]), /unknown key "gian".*gain/);
  expectOneLine(await run("fgf-sim", ["--sim", "type=Sky", "--sim", "fwhm=2,5"]), /decimal point/);
  expectOneLine(await run("fgf-sim", ["--sim", "Sky"]), /Give NAME=VALUE/, 2);
  const { simulator } = await startSimulator(["--sim", "type=Sky", "--sim", "noise=3", "--rate", 50_000, "--start"]);
  await simulator.waitFor(/has no use for noise/);
  await simulator.waitFor(/cannot keep its rate of 50000 Hz, and makes [\d.]+ frames a second/);
});
