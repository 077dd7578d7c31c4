// In a product, the keywords that describe an image stay with that image.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it } from "vitest";
import { keywordNamed } from "../../src/fits/keyword-rules.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { run } from "../support/programs.js";

beforeEach((context) => need(context, "astropy", "fitsverify"));

const FILES = `image = np.ones((2, 2), "i2")
def header(**values): return fits.Header([(name.replace("_", " " if name.startswith("HIERARCH") else "-"), value) for name, value in values.items()])
wcs = dict(CTYPE1="RA---TAN", CTYPE2="DEC--TAN", CRPIX1=1., CRPIX2=1., CRVAL1=150., CRVAL2=2., CDELT1=.1, CDELT2=.1)
fits.writeto("science.fits", image, header(DATE_OBS="2021-03-04T22:10:05", EXPTIME=30., HIERARCH_ESO_DET_NAME="main", **wcs))
fits.writeto("dark.fits", image, header(IMAGETYP="DARK", RADESYS="FK4", EQUINOX=1950., MJD_OBS=50000.5, DATE_END="1995-10-10T12:00:09",
    OBSERVER="night", HIERARCH_ESO_DET_GAIN=4, HIERARCH_ESO_PRO_REC1_ID="calibrate", HIERARCH_ESO_INS_TEMP=3.))
chip = fits.ImageHDU(image, header(INHERIT=True, FILTER="V"), name="CHIP")
fits.HDUList([fits.PrimaryHDU(header=header(FILTER="R", EXPTIME=5., OBJECT="mosaic")), chip]).writeto("mosaic.fits")`;

const file = (name) => ({ type: "fitsFile", sourceName: name, location: `${name}.fits` });
const list = (values) => ({
  type: "fitsKeywords",
  sourceName: "client",
  keywords: Object.entries(values).map(([name, value]) => keywordNamed(name, value)),
});

/** The product's headers by their EXTNAME. */
async function merge(sources, target = {}) {
  const folder = scratchFolder();
  python(folder, FILES);
  writeFileSync(join(folder, "spec.json"), JSON.stringify({ target: { fileId: "out", ...target }, sources }));
  const { status, stderr } = await run("daq-dpm-merge", [join(folder, "spec.json")]);
  expect(status, stderr).toBe(0);
  expectValidFits(join(folder, "out.fits"));
  return python(
    folder,
    'show({hdu.name.upper(): {key: hdu.header[key] for key in hdu.header} for hdu in fits.open("out.fits")})',
  );
}

const OF_THE_DARK = ["IMAGETYP", "RADESYS", "EQUINOX", "MJD-OBS", "DATE-END", "ESO DET GAIN", "ESO PRO REC1 ID"];

it.for([
  ["a merge target", [file("dark")], { source: file("science") }],
  ["a merge target that ranks last", [file("dark")], { source: file("science"), rank: 1 }],
  ["the first of two images", [file("science"), file("dark")], {}],
])("%s gets none of another image's type, sky frame, times or detector", async ([, sources, target]) => {
  const { PRIMARY, DARK } = await merge(sources, target);
  expect(PRIMARY).toMatchObject({ "DATE-OBS": "2021-03-04T22:10:05", OBSERVER: "night", "ESO INS TEMP": 3 });
  expect([OF_THE_DARK.filter((name) => name in PRIMARY), OF_THE_DARK.filter((name) => name in DARK)]).toEqual([
    [],
    OF_THE_DARK,
  ]);
});

it("an extension keeps what it inherited from its own file, and inherits nothing from the product", async () => {
  const headers = await merge([file("mosaic")], { source: file("science") });
  expect(headers["MOSAIC.CHIP"]).toMatchObject({ INHERIT: false, FILTER: "V", EXPTIME: 5, OBJECT: "mosaic" });
});

it("the target's times follow a client's scale, and a specification's text is escaped", async () => {
  const { PRIMARY } = await merge([list({ TIMESYS: "TAI", OBJECT: "η Car" })], { source: file("science"), rank: 1 });
  expect(PRIMARY).toMatchObject({ TIMESYS: "TAI", "DATE-OBS": "2021-03-04T22:10:42.000000", OBJECT: "\\u03b7 Car" });
});
