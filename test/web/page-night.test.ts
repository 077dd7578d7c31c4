// What an operator needs of the page through a night, in a real browser and against the real programs.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transpile } from "typescript";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { packagePath } from "../../src/base/package.js";
import { configOf, plugin, project, stages } from "../support/application.js";
import { openBrowser, serve, userOf } from "../support/browser.js";
import { expectValidFits, need, python } from "../support/outside.js";
import { connect, endpointOf } from "../support/programs.js";
import { openViewer } from "../support/web.js";

const [green, blue, amber] = [(r, g, b) => g - Math.max(r, b), (r, _, b) => b - r, (r, _, b) => r - b];

async function visit(folder, frameSize, ...args) {
  const [{ server, url }, { page, errors }] = await Promise.all([serve(folder, 0, ...args), openBrowser()]);
  const camera = await connect(await endpointOf(server));
  await page.goto(url.href);
  return { page, url, errors, camera, ...userOf(page, frameSize) };
}

/** For each column of a plot, whether its line passes there. */
const inkedColumns = (page, selector) =>
  page.locator(selector).evaluate((canvas) => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const columns = Array(width).fill(" ");
    for (let at = 0; at < data.length; at += 4) if (data[at + 2] - data[at] > 70) columns[(at / 4) % width] = "#";
    return columns.join("");
  });

/** The texts that are wider than their place, or that lie over another. */
const crowdedTexts = (page) =>
  page.evaluate(() => {
    // The alarms stay at the top, over whatever is scrolled under them.
    scrollTo(0, 0);
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const boxes = [];
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      if (!node.data.trim() || !node.parentElement.checkVisibility()) continue;
      const range = new Range();
      range.selectNode(node);
      for (const box of range.getClientRects()) boxes.push({ node, box });
    }
    const overlap = (one, other) =>
      Math.min(one.right, other.right) - Math.max(one.left, other.left) > 1 &&
      Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top) > 2;
    const isCrowded = ({ node, box }) =>
      box.right > innerWidth || boxes.some((other) => other.node !== node && overlap(box, other.box));
    return boxes.filter(isCrowded).map(({ node }) => node.data);
  });

/** Two stars, of which the first has four times the light, and a hot pixel. */
function writeStars(folder) {
  python(
    folder,
    `y, x = np.mgrid[1:65, 1:65]
star = lambda cx, cy, peak: peak * np.exp(-((x - cx) ** 2 + (y - cy) ** 2) / 4.5)
sky = np.random.default_rng(1).normal(1000, 10, (5, 64, 64)) + star(16, 16, 20000) + star(45, 40, 5000)
sky[:, 57, 5] = 65535
fits.writeto("stars.fits", sky.astype("u2"))`,
  );
}

function guiderProject() {
  const fussy = plugin(
    "Recipe",
    `params: { fails: z.boolean().default(false) },
     process(_, { params }) { if (params.fails) throw new Error("the <b>lamp</b> is out"); }`,
  );
  const processing = [
    { recipes: stages({ star: "guide" }), publishers: stages({ fits: "fits" }) },
    { pipeline: "side", recipes: stages({ fussy: "./fussy.js", cal: "calibrate" }) },
  ];
  const dcs = { expo: { time: 0.005, frame_rate: 20 }, sim: { file: "stars.fits" }, main: { star: { box: 16 } } };
  const folder = project({
    "fussy.js": fussy,
    "config.yaml": configOf(processing, dcs, { devices: [{ adapter: "simulator" }] }),
  });
  writeStars(folder);
  return folder;
}

test("a guider is chosen, locked and plotted, and nothing old passes for live", async (context) => {
  need(context, "chromium", "astropy");
  const { page, errors, camera, sees, press, enter, clickAt, pointAt, unfold, strongestNear, colourAt } = await visit(
    guiderProject(),
    [64, 64],
    "--start",
  );
  await expect.poll(() => strongestNear(24, 16, green)).toBeGreaterThan(20);
  // The second place is a hot pixel.
  for (const [x, y] of [
    [30, 55],
    [6, 58],
  ]) {
    await clickAt(x, y);
    await sees("#refusal-text").toMatch(new RegExp(`there is no star at \\((${x}\\.[01]|${x - 1}\\.9), `));
  }
  expect(await camera.get("pipe.main.star.star_x")).toBeNaN();
  expect(await camera.get("pipe.main.star.chip_x")).toBeCloseTo(16, 1);
  await clickAt(46, 40);
  await expect.poll(() => strongestNear(53, 40, green)).toBeGreaterThan(20);
  await sees("#refusal-text").toBe("");
  await expect.poll(() => camera.get("pipe.main.star.star_x")).toBeCloseTo(45, 1);
  expect(await strongestNear(24, 16, green)).toBe(0);
  await press("Lock");
  await expect.poll(() => camera.get("pipe.main.star.lock_x")).toBeCloseTo(45, 1);
  await camera.set({ "pipe.main.star.lock_x": 42, "pipe.main.star.lock_y": 44 });
  await expect.poll(() => strongestNear(42.6, 44, blue)).toBeGreaterThan(40);
  await sees("#guiding-rms").toMatch(/^RMS dx (3|3\.0\d|2\.9\d) .* dy (4|4\.0\d|3\.9\d) /);
  await sees("#scatter-caption").toMatch(/radius (5|10)$/);
  await sees("#profile-caption").toMatch(/peak (59|60)\d\d$/);

  expect(await colourAt(6, 58)).toEqual([255, 255, 255]);
  await page.getByLabel("Saturated", { exact: true }).check();
  await expect.poll(() => colourAt(6, 58)).not.toEqual([255, 255, 255]);
  expect(await colourAt(16, 16)).toEqual([255, 255, 255]);
  await unfold("sections");
  await pointAt(6, 58);
  await sees("#section-list p").toBe("Row 58,Column 6");
  await expect.poll(() => inkedColumns(page, "#section-list canvas >> nth=0")).toMatch(/#{100}/);

  await enter(/^Exposure/, "0.002");
  await sees("#camera .pending small").toBe("pending; 0.005 in force");
  await press("Apply");
  await sees("#camera .pending").toBe("");

  // The line breaks over a stall, and goes on after it.
  const line = () => inkedColumns(page, "#guiding-plot canvas");
  await expect.poll(line).toMatch(/#{10}/);
  await camera.call("device.Write", "stall", "600");
  await sees("#state").toMatch(/^No frames for \d+ s$/);
  await sees("#image-age").toMatch(/^\d+ s old$/);
  await sees("#guiding-rms").toBe("no star is being measured");
  await sees(".alarm[data-look=new] b").toBe("no_frames");
  expect([await page.title(), await line()]).toEqual([
    expect.stringMatching(/^⚠ no_frames/),
    expect.stringMatching(/# {30,}$/),
  ]);
  await press("Acknowledge");
  await sees(".alarm[data-look=known] b").toBe("no_frames");
  await press("Shelve 30 min");
  await expect.poll(() => page.title()).not.toContain("⚠");
  expect(
    JSON.parse(await camera.call("alarms.List")).find(({ name }) => name === "no_frames").shelvedUntil,
  ).toBeGreaterThan(0);
  await press("Unshelve");
  await camera.call("device.Write", "stall", "0");
  await sees("#state").toBe("Acquisition");
  await sees("#image-age").toBe("");
  await expect.poll(line).toMatch(/# {15,}#/);

  await camera.set({ "pipe.side.fussy.fails": true });
  await sees(".stage .failure").toContain("the <b>lamp</b> is out");
  await page.setViewportSize({ width: 390, height: 800 });
  for (const id of ["plots", "files", "setups", "device"]) await unfold(id);
  await expect.poll(() => crowdedTexts(page)).toEqual([]);
  // The browser logs each of the two refusals.
  expect(errors).toEqual(Array(2).fill(expect.stringContaining("status of 400")));
});

test("apertures and confirming stars are drawn, and the ratio is plotted", async (context) => {
  need(context, "chromium", "astropy");
  const phot = { stars: "16 16, 45 40", radius: 4, sky_inner: 6, sky_outer: 9 };
  const dcs = { expo: { time: 0.005, frame_rate: 20 }, sim: { file: "stars.fits" }, main: { star: { box: 16 }, phot } };
  const processing = [{ recipes: stages({ star: "guide", phot: "photometry" }) }];
  const folder = project({ "config.yaml": configOf(processing, dcs, { devices: [{ adapter: "simulator" }] }) });
  writeStars(folder);
  const { page, errors, camera, sees, strongestNear } = await visit(folder, [64, 64], "--start");
  for (const radius of [4, 6, 9]) await expect.poll(() => strongestNear(45 - radius, 40, amber)).toBeGreaterThan(40);
  expect(await strongestNear(45 - 7.5, 40, amber)).toBe(0);
  await camera.set({ "pipe.main.phot.sky_inner": 7.5 });
  await expect.poll(() => strongestNear(45 - 7.5, 40, amber)).toBeGreaterThan(40);

  // The guider has the brighter star, and the other one's circle has a radius of 9 pixels of the screen.
  const { width, height } = await page.locator("#image").boundingBox();
  const onCircle = () => strongestNear(45 - (9 * 64) / Math.min(width, height), 40, green);
  await expect.poll(onCircle).toBeGreaterThan(20);
  await camera.set({ "pipe.main.star.enabled": false });
  await expect.poll(onCircle).toBe(0);

  expect(await page.getByLabel("Plot 1").inputValue()).toBe("pipe.main.phot.ratio");
  await sees("#plot-1 + span").toMatch(/^(3\.9|4\.0|4$)/);
  await expect.poll(() => inkedColumns(page, "#plots canvas >> nth=0")).toMatch(/#{5}/);
  expect(errors).toEqual([]);
});

test("actions, setups, recordings and device parameters work, and choices survive a reload", async (context) => {
  need(context, "chromium", "astropy", "fitsverify");
  const folder = guiderProject();
  const { page, errors, camera, sees, press, enter, unfold } = await visit(folder, [64, 64], "--start");
  const dark = page.getByRole("form", { name: "pipe.side.cal.TakeDark" });
  await dark.getByLabel("frames").fill("30");
  await press("TakeDark");
  await sees("#action-list output").toMatch(/Running: \d+ %/);
  await sees("#action-list output").toMatch(/Done: \S+_dark_\S+\.fits/);
  expect(await camera.get("pipe.side.cal.dark")).toMatch(/_dark_/);

  await unfold("setups");
  await enter(/^Name/, "dusk");
  await sees("#setup-outcome").toBe("Saved dusk");
  await camera.set({ "pipe.main.star.box": 24 });
  await press("Load dusk");
  await sees("#setup-outcome").toContain("Loaded dusk");
  expect(await camera.get("pipe.main.star.box")).toBe(16);

  await unfold("files");
  await page.getByLabel(/^Unit/).selectOption("seconds");
  await page.getByLabel(/^Length/).fill("600");
  await enter(/^Object/, "M 13's <core>");
  await sees("#recording-status").toMatch(/^Recording: \d+.* frames, \d+ s left$/);
  await press("Reset…");
  await sees("#question-text").toContain("ends the recording that is running");
  await page.keyboard.press("Enter");
  await press("Finish");
  await sees("#recording-status").toMatch(/^Stopped: /);
  const [file] = JSON.parse(await camera.call("rec.RecStatus", "")).dpFiles;
  const link = page.getByRole("link", { name: file.split("/").at(-1) });
  const [download] = await Promise.all([page.waitForEvent("download"), link.click()]);
  await download.saveAs(join(folder, "got.fits"));
  expectValidFits(join(folder, "got.fits"));
  expect(python(folder, 'show(fits.getval("got.fits", "OBJECT"))')).toBe("M 13's <core>");

  await unfold("device");
  expect(await page.locator("#device-list input").count()).toBe(0);
  await press("Read all");
  await page.getByRole("searchbox").fill("LOSE_e");
  await sees("#device-list span").toBe("lose_every");
  await enter("lose_every", "1000000");
  await expect.poll(() => camera.call("device.Read", "lose_every")).toEqual(["1000000"]);

  // After a finite exposure that nobody watched, the page opens on its last frame.
  await enter(/^Low/, "900");
  await page.getByLabel(/^Colours/).selectOption("heat");
  await unfold("plots");
  await page.getByLabel("Plot 1").selectOption("pipe.main.star.fwhm");
  const address = page.url();
  await page.goto("about:blank");
  await camera.call("Stop");
  await camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": 2, "ctrl.nWidth": 48 });
  await camera.call("Start");
  await expect
    .poll(() => camera.getAll(["stat.sSubstate", "stat.nFrameCounter"]).then(Object.values))
    .toEqual(["Idle", 2]);
  await page.goto(address);
  await sees("#frame-info").toContain("48 × 64");
  const chosen = ["#cuts", "#cut-low", "#colours", "#plot-1"].map((id) => page.locator(id).inputValue());
  expect(await Promise.all(chosen)).toEqual(["manual", "900", "heat", "pipe.main.star.fwhm"]);
  expect(errors).toEqual([]);
});

test("the wavefront example opens on its spots, with grid and slopes, and no window is cut from slopes", async (context) => {
  need(context, "chromium", "astropy");
  const config = parse(readFileSync(packagePath("examples", "shack-hartmann.yaml"), "utf8"));
  config.server.tasks.processing[0].publishers = [];
  config.dcs.main.stream = undefined;
  // Each spot lies 1.5 pixels to the right of its subaperture's centre.
  Object.assign(config.dcs.sim, { turbulence: 0, offset_x: 1.5 });
  const folder = project({ "config.yaml": config });
  const { page, errors, camera, sees, enter, strongestNear } = await visit(folder, [128, 128], "--start");
  await sees("#frame-info").toContain("128 × 128");
  await expect.poll(() => strongestNear(40.5 + 5, 40.5, amber)).toBeGreaterThan(40);
  expect([await strongestNear(40.5 - 5, 40.5, amber), await strongestNear(35.5, 36, blue)]).toEqual([0, 0]);
  expect(await strongestNear(32.5, 36, blue)).toBeGreaterThan(20);
  await camera.set({ "pipe.main.slopes.grid_x": 7 });
  await enter(/^origin_x/, "3");
  await expect.poll(() => strongestNear(35.5, 36, blue)).toBeGreaterThan(20);

  await page.getByLabel("Live stage").selectOption("main.live");
  await sees("#frame-info").toContain("7 × 16");
  expect(await page.locator("#window-tool").isDisabled()).toBe(true);
  await page.locator("#image").focus();
  for (const key of ["ArrowLeft", "Enter", "ArrowRight", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  expect([await camera.get("ctrl.nWidth"), errors]).toEqual([128, []]);
});

test("the template's nodes and methods work, and a window is right behind a flip and a turn", async (context) => {
  need(context, "chromium");
  const template = (name) => readFileSync(packagePath("templates", "app", name), "utf8");
  const adapter = transpile(template("src/adapter.ts"), { module: "esnext", target: "esnext" });
  const server = { namespace: "nodes.yaml", devices: [{ adapter: "./adapter.js" }] };
  const dcs = { expo: { time: 0.01, frame_rate: 20 }, main: { turn: { flip_x: true, quarter_turns: 1 } } };
  const folder = project({
    "nodes.yaml": template("nodes.yaml"),
    "adapter.js": adapter.replace("./generated/nodes.js", "envision-fgf"),
    "config.yaml": configOf([{ recipes: stages({ turn: "window" }) }], dcs, server),
  });
  const { page, errors, camera, sees, press, unfold, pointAt, dragWindow } = await visit(folder, [96, 128], "--start");
  await sees("#frame-info").toContain("96 × 128");
  /** A pixel's value is its column on the chip, from 0. */
  const columnAt = async (x, y) => {
    await pointAt(x, y);
    await sees("#readout").toMatch(new RegExp(`^x ${x} +y ${y} +value \\d`));
    return Number((await page.locator("#readout").textContent()).split(" ").at(-1));
  };
  const columns = [await columnAt(11, 21), await columnAt(40, 30)];
  await dragWindow([11, 21], [40, 30]);
  await sees("#frame-info").toContain("30 × 10");
  const chip = await camera.getAll(["ctrl.nOffsetX", "ctrl.nWidth", "ctrl.nHeight"]);
  expect(Object.values(chip)).toEqual([Math.min(...columns), 10, 30]);

  await unfold("user-nodes");
  await expect.poll(() => page.getByLabel(/^telemetry.lrChipTemp \[K\]/).inputValue()).toBe("233.15");
  await press("OpenShutter");
  await sees("#user-forms output").toBe("wasOpen: true");
  await pointAt(5, 5, [30, 10]);
  await sees("#readout").toMatch(/value 0$/);
  expect(errors).toEqual([]);
});

test("a large frame comes reduced, with its one-pixel star and an exact readout", async (context) => {
  need(context, "chromium", "astropy");
  const dcs = { expo: { time: 0.01, frame_rate: 5 }, sim: { file: "large.fits" } };
  const folder = project({ "config.yaml": configOf([{}], dcs, { devices: [{ adapter: "simulator" }] }) });
  python(
    folder,
    `sky = (1000 + np.random.default_rng(2).integers(0, 50, (2048, 2048))).astype("u2")
sky[700, 1300] = 60000
fits.writeto("large.fits", sky)`,
  );
  const { page, url, sees, strongestNear } = await visit(folder, [2048, 2048]);
  const sizes = [];
  page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => sizes.push(payload.length)));
  await page.reload();
  await page.getByLabel(/^Cuts/).selectOption("min-max");
  await page.locator("#start").click();
  await expect.poll(() => strongestNear(1301, 701, (red) => red)).toBeGreaterThan(100);
  await page.locator("#image").press("ArrowRight");
  await sees("#readout").toMatch(/value \d+$/);
  const [x, y, value] = (await page.locator("#readout").textContent()).match(/\d+/g).map(Number);
  expect(python(folder, `show(int(fits.getdata("large.fits")[${y - 1}, ${x - 1}]))`)).toBe(value);
  expect(Math.max(...sizes)).toSatisfy((bytes) => bytes > 1e5 && bytes <= 1e6);

  const { socket, want } = await openViewer(url.href);
  const whole = new Promise((resolve) => socket.on("message", (data, isBinary) => isBinary && resolve(data.length)));
  want();
  expect(await whole).toBeGreaterThan(2 * 2048 ** 2);
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Save FITS").click()]);
  await download.saveAs(join(folder, "got.fits"));
  expect(python(folder, 'show(bool((fits.getdata("got.fits") == fits.getdata("large.fits")).all()))')).toBe(true);
});
