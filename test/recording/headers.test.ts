// What a recording's headers say is true for astropy, whatever a client adds to them.
import { beforeEach, expect, it } from "vitest";
import { cardFor, keywordNamed } from "../../src/fits/keyword-rules.js";
import { formatValue, parseValue, zeroOf } from "../../src/opcua/namespace/values.js";
import { bootRecorder, inspect } from "../support/frames/recordings.js";
import { expectValidFits, need, python } from "../support/outside.js";

beforeEach((context) => need(context, "astropy", "fitsverify"));

const listOf = (values) => Object.entries(values).map(([name, value]) => keywordNamed(name, value));

async function record({ rec, acquire }, first, late = {}) {
  await rec("RecStart", { keywords: listOf(first) });
  await acquire(2);
  await rec("UpdateKeywords", "", listOf(late));
  await acquire(1);
  const [path] = (await rec("RecStop")).dpFiles;
  return path;
}

it("astropy's own time columns leave TIME a number of seconds", async () => {
  const path = await record(await bootRecorder(), { TIMESYS: "TAI" });
  const [times, unit, scale] = python(
    ".",
    `from astropy.table import Table
table = Table.read("${path}", "FRAMES", astropy_native=True)
show([[float(each) for each in table["TIME"]], str(table["TIME"].unit), fits.getval("${path}", "TIMESYS", "FRAMES")])`,
  );
  expect([times, unit, scale]).toEqual([inspect([path])[0].TIME, "s", "UTC"]);
});

it("a client's TIMESYS, DATE-OBS or MJD-OBS wins, and the other times follow it", async () => {
  const camera = await bootRecorder();
  const headerWith = async (...keywords) => {
    const [{ header, TIME }] = inspect([await record(camera, ...keywords)]);
    const startSeconds = TIME[0] - header.EXPTIME;
    const aheadSeconds = [Date.parse(`${header["DATE-OBS"]}Z`) / 1000, (header["MJD-OBS"] - 40_587) * 86_400];
    return { ...header, aheadSeconds: aheadSeconds.map((seconds) => seconds - startSeconds) };
  };
  expect((await headerWith({ TIMESYS: "TAI" })).aheadSeconds).toEqual(Array(2).fill(expect.closeTo(37, 2)));
  expect((await headerWith({}, { TIMESYS: "TT" })).aheadSeconds).toEqual(Array(2).fill(expect.closeTo(69.184, 2)));
  expect(await headerWith({ "DATE-OBS": "2021-03-04T12:00:00" })).toMatchObject({
    "DATE-OBS": "2021-03-04T12:00:00",
    "MJD-OBS": 59_277.5,
  });
  expect(await headerWith({ "MJD-OBS": 59_277.5 })).toMatchObject({ "DATE-OBS": "2021-03-04T12:00:00.000000" });
  for (const contradicting of [{ TIMESYS: "LOCAL" }, { "DATE-OBS": "2021-03-04" }])
    expect(await headerWith(contradicting)).not.toHaveProperty("MJD-OBS");
});

const WCS = {
  CTYPE1: "RA---TAN",
  CTYPE2: "DEC--TAN",
  CRPIX1: 1,
  CRPIX2: 1,
  CRVAL1: 10.5,
  CRVAL2: 20.5,
  CDELT1: 0.1,
  CDELT2: 0.1,
};
const SIP = Object.fromEntries([...Array(40).keys()].map((index) => [`A_${index % 8}_${index >> 3}`, 0]));

it.for([
  ["at the start", { ...WCS, RADESYS: "ICRS" }, {}],
  ["late", { ...WCS, CRVAL1: 99 }, { CRVAL1: 10.5, RADESYS: "ICRS" }],
  ["with more cards than a block holds", { ...WCS, ...SIP }, { RADESYS: "ICRS" }],
])("in an MEF, world coordinates that come %s describe every frame", async ([, first, late]) => {
  const path = await record(await bootRecorder({ format: "MEF" }), first, late);
  expectValidFits(path);
  const { header, hdus } = inspect([path])[0];
  expect([hdus, "CRVAL1" in header]).toEqual([5, false]);
  const places = python(
    ".",
    `from astropy.wcs import WCS
frames = [hdu.header for hdu in fits.open("${path}")[1:-1]]
show([[*WCS(header).wcs_pix2world([[1, 1]], 1)[0], header["RADESYS"]] for header in frames])`,
  );
  expect(places).toEqual(Array(3).fill([expect.closeTo(10.5, 9), expect.closeTo(20.5, 9), "ICRS"]));
});

it("a null DateTime makes no card, and shows as no text", () => {
  const unset = zeroOf("DateTime");
  expect(() => cardFor("DATE-END", unset)).toThrow("its time is not set");
  expect([formatValue(unset), parseValue({ type: "DateTime" }, "")]).toEqual(["", unset]);
});
