// The live view in a real browser, against the real programs.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { minMax, zscale } from "../../src/camera/page/image/cuts.js";
import { hashPassword, saveUser } from "../../src/service/access/users-file.js";
import { configOf, plugin, project, stages } from "../support/application.js";
import { OBSERVER, openBrowser, serve, userOf } from "../support/browser.js";
import { writeRampCube } from "../support/frames/images.js";
import { expectValidFits, need, python } from "../support/outside.js";
import { connect, endpointOf } from "../support/programs.js";

const [WIDTH, HEIGHT] = [32, 24];
const MARKUP = '<img src="x"><b>bold</b>';

/** Plays a ramp, in which a pixel's value modulo 1000 is its index. The recipe's "centroid" is where it is told. */
function rampProject() {
  const pointer = plugin(
    "Recipe",
    `params: { column: z.number().max(${WIDTH}, '${MARKUP}').default(8) },
     results: { x: "Column", y: "Row" },
     process(frame, { params, results }) { results.x = params.column; results.y = 6; }`,
  );
  const pipeline = {
    pipeline: "main",
    recipes: stages({ star: "./pointer.js" }),
    publishers: stages({ fits: "fits" }),
  };
  const dcs = { expo: { time: 0.001, frame_rate: 20 }, sim: { file: "ramp.fits" } };
  const folder = project({
    "pointer.js": pointer,
    "config.yaml": configOf([pipeline], dcs, { devices: [{ adapter: "simulator", name: MARKUP }] }),
  });
  writeRampCube(join(folder, "ramp.fits"), WIDTH, HEIGHT, 7);
  return folder;
}

const rampReadout = (x, y) =>
  new RegExp(`^x ${x} +y ${y} +value [1-6]${String((y - 1) * WIDTH + x - 1).padStart(3, "0")}$`);

test("an operator sees, measures, windows and records, and outlasts a restart of the server", async (context) => {
  need(context, "chromium", "astropy", "fitsverify");
  const folder = rampProject();
  const [{ server, url }, { page, hosts, errors }] = await Promise.all([serve(folder, 0), openBrowser()]);
  const camera = await connect(await endpointOf(server));
  const { sees, press, enter, pointAt, dragWindow, colourAt } = userOf(page, [WIDTH, HEIGHT]);
  const chipWindow = () =>
    Promise.all(["nOffsetX", "nOffsetY", "nWidth", "nHeight"].map((name) => camera.get(`ctrl.${name}`)));
  await page.goto(url.href);
  await sees("#state").toBe("Idle");
  await sees("h1").toBe(MARKUP);

  // The first FITS pixel is the darkest, and lies at the lower left.
  await press("Start");
  await sees("#frame-info").toContain("32 × 24");
  await page.getByLabel(/^Cuts/).selectOption("min-max");
  await expect.poll(() => colourAt(1, 1)).toEqual([0, 0, 0]);
  expect(await colourAt(WIDTH, HEIGHT)).toEqual([255, 255, 255]);
  await enter(/^Low/, "0");
  await enter(/^High/, "7000");
  const shade = await colourAt(20, 20);
  await expect.poll(() => colourAt(20, 20)).not.toEqual(shade);

  await pointAt(5, 3);
  await sees("#readout").toMatch(rampReadout(5, 3));
  await page.mouse.wheel(0, -300);
  await page.locator("#image").press("Shift+ArrowUp");
  await sees("#readout").toMatch(rampReadout(5, 13));
  await page.keyboard.press("0");

  // A field in the plugin's form keeps half-typed text through updates, and the marker follows the result.
  const isMarked = async (x) => {
    const [red, green] = await colourAt(x, 6.9);
    return green > red + 20;
  };
  await expect.poll(() => isMarked(8)).toBe(true);
  await page.getByLabel(/^column/).fill("21");
  await camera.set({ "pipe.main.star.column": 3 });
  await sees("#stage-results dd >> nth=0").toBe("3");
  await page.keyboard.press("Enter");
  await sees("#plot-list .row > span >> nth=0").toBe("21");
  await expect.poll(() => isMarked(21)).toBe(true);
  expect(await isMarked(8)).toBe(false);
  await sees(".stage >> nth=0").toMatch(/^star[12]\d\.\d Hzqueue \d+\/\d+0 skipped$/);

  await page.getByLabel(/^Length/).fill("5");
  await press("Record");
  await sees("#recording-status").toBe("Completed: 5 frames");
  const [recorded] = readdirSync(join(folder, "data"), { recursive: true }).filter((name) => name.endsWith(".fits"));
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Save FITS").click()]);
  await download.saveAs(join(folder, "snapshot.fits"));
  expectValidFits(join(folder, "snapshot.fits"));
  const check = `show([fits.getdata("data/${recorded}").shape, int(fits.getdata("snapshot.fits")[2, 4]) % 1000])`;
  expect(python(folder, check)).toEqual([[5, HEIGHT, WIDTH], 2 * WIDTH + 4]);

  // The second window is dragged backwards, on a frame that has an offset and is binned.
  await dragWindow([5, 3], [24, 18]);
  await sees("#frame-info").toContain("20 × 16");
  expect(await chipWindow()).toEqual([4, 2, 20, 16]);
  await enter("Binning x", "2");
  await press("Apply");
  await sees("#frame-info").toContain("10 × 16");
  await dragWindow([7, 9], [3, 2], [10, 16]);
  await sees("#frame-info").toContain("5 × 8");
  expect(await chipWindow()).toEqual([8, 3, 10, 8]);
  await page.locator("#image").focus();
  for (const key of ["ArrowLeft", "Enter", "ArrowRight", "ArrowUp", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  await sees("#frame-info").toContain("2 × 3");
  await press("Full chip");
  await sees("#frame-info").toContain("16 × 24");
  expect(errors).toEqual([]);

  await press("Stop");
  await enter("Offset x", "30");
  await press("Start");
  await sees("#refusal-text").toContain("the window leaves the chip");
  await enter(/^column/, "1O");
  await sees("#refusal-text").toContain('"1O" is not a number');
  await enter(/^column/, "99");
  await sees("#refusal-text").toContain(MARKUP);
  expect(await page.locator("img, h1 *, #refusal-text *").count()).toBe(0);

  await press("Reset…");
  await press("Reset");
  await sees("#no-image").toBe("No frame yet");
  await sees("#state").toBe("Idle");
  await press("Start");
  await sees("#frame-info").toContain("32 × 24");

  // The server comes back with a login, and the browser's is an observer's.
  await server.stop();
  await sees("#connection-lost").toContain("connection is lost");
  expect(await page.locator("#start").isDisabled()).toBe(true);
  await saveUser(join(folder, "users.yaml"), {
    name: OBSERVER.username,
    role: "observer",
    hash: await hashPassword(OBSERVER.password),
  });
  await serve(folder, url.port, "--start", "--users", "users.yaml");
  await sees("#connection-lost").toBe("");
  await sees("#state").toBe("Acquisition");
  await pointAt(30, 20);
  await sees("#readout").toMatch(rampReadout(30, 20));
  await sees("#observer").toContain("read only");
  expect(
    await page.locator(":is(#controls, #stage, header fieldset) :is(input, select, button):enabled:visible").count(),
  ).toBe(0);

  expect([...hosts]).toEqual([url.host]);
  // Chromium itself reports each refusal and each failed attempt to connect.
  expect(errors.filter((text) => !/status of 4\d\d|net::ERR_|^WebSocket connection/.test(text))).toEqual([]);
});

test("zscale shows the sky in spite of stars and NaN, and no cuts are empty", () => {
  const sky = Float32Array.from({ length: 90_000 }, (_, index) => 100 + ((index * 7919) % 21));
  sky.fill(60_000, 0, 900).fill(Number.NaN, 900, 1800);
  expect(minMax(sky)).toEqual({ low: 100, high: 60_000 });
  // The sky spans 20, and a contrast of 0.25 makes that 40 to each side of the median.
  expect(zscale(sky).low).toBe(100);
  expect(zscale(sky).high).toBeCloseTo(152, -1);
  expect(zscale([7, 7, 7])).toEqual({ low: 7, high: 8 });
  expect(zscale([Number.NaN])).toEqual({ low: 0, high: 1 });
});
