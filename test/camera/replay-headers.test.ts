// Files of other programs go through a replay, and what the new header says is true.
import { beforeEach, expect, it } from "vitest";
import { configOf, project, stages } from "../support/application.js";
import { inspect } from "../support/frames/recordings.js";
import { need, python } from "../support/outside.js";
import { run } from "../support/programs.js";

beforeEach((context) => need(context, "astropy", "fitsverify"));

const START = Date.parse("2021-03-04T22:10:05Z") / 1000;
const DATED = { "DATE-OBS": "2021-03-04T22:10:05", EXPTIME: 30 };

/** Replays one file of 6 x 4 pixels for each header. */
async function replay(headers, { recipes = {}, params = {}, planes = 1 } = {}) {
  const processing = [{ recipes: stages(recipes), publishers: stages({ fits: "fits" }) }];
  const cwd = project({ "config.yaml": configOf(processing, { main: params }) });
  python(
    cwd,
    `for index, values in enumerate(json.loads(${JSON.stringify(JSON.stringify(headers))})):
    pixels = np.arange(${planes}, dtype="u2").repeat(24).reshape(-1, 4, 6)
    fits.writeto(f"in{index}.fits", pixels if len(pixels) > 1 else pixels[0], fits.Header(list(values.items())))`,
  );
  const outcome = await run("ccf-ctrl", ["-c", "config.yaml", "--replay", "in*.fits"], { cwd });
  return { ...outcome, files: outcome.stdout ? inspect(outcome.stdout.trim().split("\n")) : [] };
}

it("each way of giving the time leads to the same instant, and none of the old ones stays", async () => {
  const { files } = await replay([
    { "DATE-OBS": "2021-03-04", "TIME-OBS": "22:10:05", EXPTIME: 30 },
    { "MJD-OBS": 40_587 + START / 86_400, EXPTIME: 30 },
    { "DATE-OBS": "2021-03-04T22:10:42", "DATE-END": "2021-03-04T22:11:12", TIMESYS: "TAI", EXPTIME: 30 },
    { "DATE-OBS": "2021-03-04T22:10:05", EXPOSURE: 30 },
  ]);
  expect(files).toMatchObject([{ TIME: Array(4).fill(expect.closeTo(START + 30, 4)) }]);
  const [{ header }] = files;
  expect(header).toMatchObject({ "DATE-OBS": "2021-03-04T22:10:05.000000", TIMESYS: "UTC", EXPTIME: 30 });
  expect(["TIME-OBS", "DATE-END", "EXPOSURE"].filter((name) => name in header)).toEqual([]);
});

it("keeps a date before 1970, and says what it does not know of a file's times", async () => {
  const { status, stderr, files } = await replay([
    { "DATE-OBS": "04/03/65", "TIME-OBS": "22:10:05", EXPTIME: 30 },
    { "DATE-OBS": "2021-03-04", EXPTIME: 30 },
    { "DATE-OBS": "2021-03-04T22:10:05" },
  ]);
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/in1.fits .*not the exposure's\n.*in2.fits .*no exposure time/),
  ]);
  expect(files).toMatchObject([
    { header: { "DATE-OBS": "1965-03-04T22:10:05.000000" }, notes: [] },
    { notes: [expect.stringContaining("not the exposure's")] },
    { header: { "DATE-OBS": "2021-03-04T22:10:05.000000" }, TIME: [START], notes: [expect.stringContaining("start")] },
  ]);
});

it("writes the means of an old cube, and fails if the recipes make nothing", async () => {
  const means = (count) => replay([DATED], { recipes: { mean: "average" }, params: { mean: { count } }, planes: 6 });
  expect(await means(3)).toMatchObject({
    status: 0,
    files: [{ firsts: [1, 4], TIME: [START + 90, START + 180], header: { "DATE-OBS": "2021-03-04T22:10:05.000000" } }],
  });
  expect(await means(7)).toMatchObject({
    status: 1,
    files: [],
    stderr: expect.stringContaining("nothing was recorded"),
  });
});

const DESCRIBED = {
  ...{ ...DATED, ZENITH: 12.5, FRAME: "Light", SATURATE: 4000, NCOMBINE: 3, ROWORDER: "BOTTOM-UP", BAYERPAT: "RGGB" },
  ...{ XBINNING: 2, YBINNING: 2, XPIXSZ: 7.5, DATASEC: "[1:6,1:4]" },
};

it("with no recipe, every keyword that still holds passes unchanged", async () => {
  const { files } = await replay([{ ...DESCRIBED, EPOCH: 1950 }]);
  expect(files[0].header).toMatchObject({ ...DESCRIBED, "DATE-OBS": "2021-03-04T22:10:05.000000", EQUINOX: 1950 });
});

it("behind a window, keywords are corrected or dropped, and a mosaic follows the order of the rows", async () => {
  const through = async (cut) =>
    (await replay([DESCRIBED], { recipes: { cut: "window" }, params: { cut } })).files[0].header;
  const binned = await through({ bin_x: 2 });
  expect(binned).toMatchObject({ XBINNING: 4, YBINNING: 2, XPIXSZ: 15, ZENITH: 12.5, SATURATE: 8000 });
  expect(["DATASEC", "BAYERPAT"].filter((name) => name in binned)).toEqual([]);
  // The first row in the file is the bottom one, so cutting it off leaves the top as it is.
  expect(await through({ win_start_y: 1 })).toMatchObject({ ROWORDER: "BOTTOM-UP", BAYERPAT: "RGGB" });
  expect(await through({ win_height: 3 })).toMatchObject({ ROWORDER: "BOTTOM-UP", BAYERPAT: "GBRG" });
  expect(await through({ quarter_turns: 1 })).not.toHaveProperty("XBINNING");
});
