import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Header } from "../../src/fits/header.js";
import { read } from "../support/frames/fits-input.js";
import { writeRampCube } from "../support/frames/images.js";
import { need, python, scratchFolder } from "../support/outside.js";

it("reads from the public samples what astropy reads", (context) => {
  const folder = process.env.FGF_FITS_SAMPLES;
  if (!folder) context.skip("FGF_FITS_SAMPLES names no folder of samples");
  const samples = Object.entries(JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")));
  expect(samples.length).toBeGreaterThan(0);
  for (const [name, { error, sum, ...expected }] of samples) {
    const path = join(folder, name);
    if (error) {
      expect(() => read(path)).toThrow(error);
      continue;
    }
    const { values, ...image } = read(path);
    const numbers = values.filter((value) => !Number.isNaN(value)).sort((one, other) => one - other);
    expect({ ...image, min: numbers[0], max: numbers.at(-1), nans: values.length - numbers.length }, name).toEqual(
      expected,
    );
    expect(numbers.reduce((total, value) => total + value) / sum, name).toBeCloseTo(1, 12);
  }
});

it("plays each kind of image in its documented type, with astropy's values", (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  const expected = python(
    folder,
    `
def scaled(dtype, **cards):
    hdu = fits.PrimaryHDU(np.array([[0, 1, 7], [100, 101, 120]], dtype))
    hdu.header.update(cards)
    return hdu
hdus = {
    "float32 bytes": scaled("u1", BSCALE=0.1, BZERO=3.3, BLANK=7),
    "float32 shorts": scaled("i2", BSCALE=1, BZERO=1000, BLANK=7),
    "float32 floats": scaled("f4", BSCALE=2.5),
    "float64 ints": scaled("i4", BSCALE=1e-3, BZERO=-5, BLANK=7),
    "float64 doubles": scaled("f8", BZERO=0.25),
    "float64 longs": fits.PrimaryHDU(np.array([[-2**53, -1, 0], [1, 2**32, 2**62]], "i8")),
    "float64 unsigned": fits.PrimaryHDU(np.array([[0, 1, 2], [2**32, 2**63, 2**64 - 1]], "u8")),
}
for name in ["uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"]:
    info = np.finfo(name) if "float" in name else np.iinfo(name)
    hdus[name] = fits.PrimaryHDU(np.resize(np.array([info.min, info.max, 0, 1, info.max // 2], name), (3, 7)))
for name, hdu in hdus.items(): hdu.writeto(name)
show({name: [repr(float(v)) for v in fits.getdata(name).ravel()] for name in hdus})`,
  );
  for (const [name, values] of Object.entries(expected)) {
    expect(read(join(folder, name)), name).toMatchObject({
      type: name.split(" ")[0],
      planes: 1,
      values: values.map(Number),
    });
  }
});

it("finds the first image, or the HDU that is named, and counts further axes as planes", (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  python(
    folder,
    `
table = fits.BinTableHDU.from_columns([fits.Column("v", "PJ()", array=[np.arange(2000), np.arange(3)])], name="T")
fits.HDUList([fits.PrimaryHDU(), table, fits.ImageHDU(np.arange(9, dtype="i2")),
    fits.ImageHDU(np.arange(24, dtype="i2").reshape(2, 3, 2, 2), name="A"), fits.ImageHDU(np.ones((1, 2), "u1"), name="SCI")]).writeto("f")`,
  );
  const path = join(folder, "f");
  expect(read(path)).toMatchObject({ hdu: 3, width: 2, height: 2, planes: 6, values: [...Array(24).keys()] });
  expect(read(path, "sci")).toMatchObject({ hdu: 4, values: [1, 1] });
  expect(read(path, "4").hdu).toBe(4);
  expect(() => read(path, "1")).toThrow("HDU 1 holds no image");
  expect(() => read(path, "ERR")).toThrow("no HDU ERR, only 0 PRIMARY, 1 T, 2, 3 A, 4 SCI");
});

it.for([
  ["NAXIS1  =                    4", "NAXIS1  =          99999999999", /truncated/],
  ["NAXIS1  =                    4", "NAXIS1  =                   -4", /NAXIS1 is -4/],
  ["NAXIS   =                    3", "NAXIS   =           2000000000", /FITS allows 999/],
  ["NAXIS2  =", "NAXIS9  =", /has no NAXIS2/],
  ["BITPIX  =                   16", "BITPIX  =                   12", /BITPIX is 12/],
  ["END  ", "     ", /no END/],
])("refuses a header in which %s has become %s", ([from, to, message]) => {
  const path = writeRampCube(join(scratchFolder(), "f"), 4, 4, 2);
  writeFileSync(path, readFileSync(path, "latin1").replace(from, to), "latin1");
  expect(() => read(path)).toThrow(message);
});

it("parses long strings, HIERARCH cards, D exponents, repeats and stray bytes", () => {
  const cards = [
    "LONG    = 'it''s &'",
    "CONTINUE  'in three&' / one",
    "CONTINUE  ' parts'",
    "AMP     = 'this &'",
    "HIERARCH ESO  det DIT= 1.5D-2 / 20 \xb0C \x85\0",
    "HIERARCH ESO OBS NAME = 'a = &'",
    "CONTINUE  'b'",
    "TWICE   = 1",
    "TWICE   = 2",
  ];
  const header = new Header(cards.map((card) => card.padEnd(80)));
  const values = ["LONG", "AMP", "ESO DET DIT", "ESO OBS NAME", "TWICE"].map((keyword) => header.get(keyword));
  expect(values).toEqual(["it's in three parts", "this &", 0.015, "a = b", 1]);
});

it("finds an image by a long EXTNAME in a file that lacks its last padding", (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  const name = "LONG".repeat(40);
  python(
    folder,
    `
image = fits.ImageHDU(np.array([[1, 2], [3, 4]], "u1"))
image.header["EXTNAME"] = "${name}"
fits.HDUList([fits.PrimaryHDU(), image]).writeto("f")
open("f", "r+b").truncate(2 * 2880 + 4)`,
  );
  expect(read(join(folder, "f"), name).values).toEqual([1, 2, 3, 4]);
});
