import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { UserError } from "../../src/base/errors.js";
import { Random } from "../../src/base/random.js";
import { formatCard } from "../../src/fits/cards.js";
import { read } from "../support/frames/fits-input.js";
import { need, python, scratchFolder } from "../support/outside.js";

/** Noise, with a flat row (which cannot be quantised), a row of extremes, exact zeros and NaNs. */
const SKY = `
rng = np.random.default_rng(1)
def sky(dtype, shape=(5, 23, 41)):
    data = rng.normal(60, 9, shape).astype(dtype)
    data[..., 3, :] = 7
    if data.dtype.kind == "f":
        data[..., 5, 2], data[..., 6, 4] = np.nan, 0
    else:
        info = np.iinfo(dtype)
        data[..., 5, :] = rng.integers(info.min, info.max, shape[-1], dtype, endpoint=True)
        data[..., 7, :] = rng.integers(0, info.max // 64, shape[-1], dtype)
    return data
`;

function folderWith(context, code) {
  need(context, "astropy", "fpack");
  const folder = scratchFolder();
  python(folder, SKY + code);
  return folder;
}

function run(folder, tool, input, options = "") {
  const output = `${input} ${tool}${options}`.replace(/[ ,]/g, "_");
  execFileSync(tool, [...options.split(" ").filter(Boolean), "-O", output, input], { cwd: folder, stdio: "pipe" });
  return output;
}

function expectSameImage(folder, name, reference) {
  const [actual, expected] = [name, reference].map((each) => read(join(folder, each)));
  const firstDifference = expected.values.findIndex((value, index) => !Object.is(value, actual.values[index]));
  expect({ ...actual, hdu: 0, values: firstDifference }, name).toEqual({ ...expected, hdu: 0, values: -1 });
}

function withCard(bytes, keyword, value) {
  const changed = Buffer.from(bytes);
  changed.write(formatCard(keyword, value), bytes.indexOf(`${keyword.padEnd(8)}=`, 2880), "latin1");
  return changed;
}

it("reads integers as they were before fpack, in tiles of any shape", (context) => {
  const types = ["u1", "i1", "i2", "u2", "i4", "u4"];
  const folder = folderWith(
    context,
    `
for dtype in ${JSON.stringify(types)}: fits.writeto(dtype, sky(dtype))
fits.writeto("four", sky("i2", (3, 5, 9, 11)))
scaled = fits.PrimaryHDU(sky("i2", (23, 41)))
scaled.header.update(BSCALE=0.25, BZERO=10, BLANK=7)
scaled.writeto("scaled")`,
  );
  const cases = [
    ...types.flatMap((type) => ["-r", "-g1 -w", "-g2 -t 16,16,2"].map((options) => [type, options])),
    ...["-r -w", "-r -t 16,16,1", "-r -t 1,23,3", "-d"].map((options) => ["i2", options]),
    ["four", "-r -t 4,4,2,2"],
    ["scaled", "-r"],
  ];
  for (const [name, options] of cases) expectSameImage(folder, run(folder, "fpack", name, options), name);
});

it("reads quantised floats as funpack does, and lossless ones as they were", (context) => {
  const folder = folderWith(
    context,
    `
for dtype in ["f4", "f8"]: fits.writeto(dtype, sky(dtype))
fits.writeto("large", sky("f4", (150, 160)))`,
  );
  const lossy = ["-q1 4", "-q0 4", "-qz9999 16", "-g1 -q77 4", "-g2 -qz5 4", "-q3 -0.0001"];
  const cases = ["f4", "f8"].flatMap((name) => lossy.map((options) => [name, options]));
  // A tile of more than 10,000 pixels uses up the dither sequence.
  for (const [name, options] of [...cases, ["large", "-w -q10000 4"]]) {
    const packed = run(folder, "fpack", name, options);
    expectSameImage(folder, packed, run(folder, "funpack", packed));
  }
  for (const name of ["f4", "f8"]) {
    for (const options of ["-g1 -q 0", "-g2 -q 0"]) expectSameImage(folder, run(folder, "fpack", name, options), name);
  }
});

// funpack 4.2 is no judge of these: it misplaces their pixels.
it("reads quantised squares with NaNs to within half a level of the original", (context) => {
  const folder = folderWith(context, `fits.writeto("f", sky("f4"))`);
  const { values } = read(join(folder, run(folder, "fpack", "f", "-q3 -0.01 -t 16,16,2")));
  const original = read(join(folder, "f")).values;
  expect(values.map(Number.isNaN)).toEqual(original.map(Number.isNaN));
  expect(values.filter((value, index) => Math.abs(value - original[index]) > 0.00501)).toEqual([]);
});

it("reads what astropy compresses, and finds it by number or name", (context) => {
  const folder = folderWith(
    context,
    `
hdus = [fits.CompImageHDU(sky("u2"), name="RAW"), fits.CompImageHDU(sky("i4"), compression_type="GZIP_2", tile_size=(8, 8, 2))]
hdus += [fits.CompImageHDU(np.nan_to_num(sky("f4")), quantize_method=method, dither_seed=5, tile_size=(16, 16, 2))
    for method in (-1, 1, 2)]
hdus += [fits.CompImageHDU(sky("f8"), name="EXACT", compression_type="GZIP_1", quantize_level=0)]
fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto("all")
for index in range(1, 7): fits.writeto(str(index), fits.getdata("all", index))`,
  );
  const path = join(folder, "all");
  for (const hdu of [1, 2, 3, 4, 5, 6]) expect(read(path, `${hdu}`)).toEqual({ ...read(join(folder, `${hdu}`)), hdu });
  expect([read(path).hdu, read(path, "exact").hdu]).toEqual([1, 6]);
});

it("reads Q descriptors, a gap before the heap, levels as keywords or columns, and uncompressed tiles", (context) => {
  const folder = folderWith(
    context,
    `
import gzip, struct
packed, plain = gzip.compress(struct.pack(">3i", 2, -9, 6)), struct.pack(">3f", 0.1, -2, 3)
for name, blank in [("keyword", b""), ("column", struct.pack(">i", -9))]:
    table = struct.pack(">4q", len(packed), 12, 0, 0) + blank + struct.pack(">4q", 0, 0, 3, 0) + blank
    data = table + bytes(50) + plain + packed
    header = fits.Header(dict(XTENSION="BINTABLE", BITPIX=8, NAXIS=2, NAXIS1=len(table) // 2, NAXIS2=2,
        PCOUNT=len(data) - len(table), GCOUNT=1, TFIELDS=3 if blank else 2, THEAP=len(table) + 50,
        TTYPE1="COMPRESSED_DATA", TFORM1="1QB", TTYPE2="UNCOMPRESSED_DATA", TFORM2="QE(3)",
        ZIMAGE=True, ZCMPTYPE="GZIP_1", ZBITPIX=-32, ZNAXIS=2, ZNAXIS1=3, ZNAXIS2=2, ZSCALE=0.5, ZZERO=100))
    header.update(dict(TTYPE3="ZBLANK", TFORM3="J") if blank else dict(ZBLANK=-9))
    open(name, "wb").write((fits.PrimaryHDU().header.tostring() + header.tostring()).encode() + data)`,
  );
  for (const name of ["keyword", "column"]) {
    expect(read(join(folder, name)).values).toEqual([101, Number.NaN, 103, Math.fround(0.1), -2, 3]);
  }
});

it("names the compressions that it lacks, and refuses sizes that the data cannot have", (context) => {
  const folder = folderWith(context, `fits.writeto("f", rng.integers(0, 99, (20, 40), "i2"))`);
  const pack = (options) => readFileSync(join(folder, run(folder, "fpack", "f", options)));
  const [rice, gzip] = [pack("-r"), pack("-g")];
  const widened = (bytes, width) => withCard(withCard(bytes, "ZNAXIS1", width), "ZTILE1", width);
  const withDescriptor = (...halves) => {
    const changed = Buffer.from(rice);
    for (const [half, value] of halves.entries()) changed.writeUInt32BE(value, 2 * 2880 + 4 * half);
    return changed;
  };
  for (const [bytes, message] of [
    [pack("-h"), /HCOMPRESS_1.*funpack/],
    [pack("-p"), /PLIO_1.*funpack/],
    [withCard(rice, "ZNAXIS2", 1e9), "needs 1000000000 tiles, and it has 20"],
    [widened(rice, 1e6), "cannot be the code of 1000000 pixels"],
    [widened(gzip, 1e6), "cannot be the code of 1000000 pixels"],
    [widened(gzip, 10), "inflates to more than its pixels"],
    [widened(gzip, 41), "80 bytes for 41 pixels"],
    [withCard(rice, "ZVAL1", 0), "BLOCKSIZE is 0"],
    [withCard(rice, "ZVAL2", 8), "BYTEPIX 8"],
    [withDescriptor(30, 2 ** 31), "tile 1 is corrupt: it lies outside the heap"],
    [withDescriptor(0), "tile 1 is corrupt: it has no data"],
    [withDescriptor(9), "tile 1 is corrupt: its Rice code ends"],
    [withDescriptor(500), "more bytes than its heap has"],
  ]) {
    writeFileSync(join(folder, "bad"), bytes);
    expect(() => read(join(folder, "bad"))).toThrow(message);
  }
});

it("reads or refuses every mutation of a file, and trips over none", (context) => {
  const folder = folderWith(context, `for dtype in ["u2", "f4"]: fits.writeto(dtype, sky(dtype, (2, 9, 33)))`);
  const packed = [
    ["u2", "-r"],
    ["u2", "-g2 -t 8,4,2"],
    ["f4", "-qz1 4"],
    ["f4", "-g2 -q 0"],
  ];
  const names = ["u2", ...packed.map(([name, options]) => run(folder, "fpack", name, `-C ${options}`))];
  const originals = names.map((name) => readFileSync(join(folder, name)));
  const random = new Random(1);
  const below = (limit) => Math.floor(random.uniform(0, limit));
  const pick = (list) => list[below(list.length)];
  const values = [
    0,
    1,
    2,
    3,
    8,
    64,
    -1,
    -32,
    -64,
    0.5,
    1000,
    2 ** 31,
    2 ** 53,
    1e300,
    true,
    "",
    "1QB",
    "0PB",
    "PX",
    "8A",
    "RICE_1",
    "GZIP_1",
  ];
  const mutations = [
    (bytes) => {
      const card = pick([...bytes.toString("latin1").matchAll(/[A-Z][A-Z\d ]{7}= /g)]);
      bytes.write(formatCard(card[0].slice(0, 8), pick(values)), card.index, "latin1");
    },
    (bytes) => bytes.writeUInt8(below(256), below(bytes.length)),
    (bytes) => bytes.writeUInt8(below(256), bytes.length - 2880 + below(1200)),
  ];
  const outcomes = { read: 0, refused: 0 };
  for (let round = 0; round < 3000; round++) {
    let bytes = Buffer.from(pick(originals));
    for (let count = 1 + below(3); count > 0; count--) pick(mutations)(bytes);
    if (below(8) === 0) bytes = gzipSync(bytes);
    if (below(8) === 0) bytes[below(bytes.length)] ^= 1 << below(8);
    writeFileSync(join(folder, "bad"), below(16) === 0 ? bytes.subarray(0, below(bytes.length)) : bytes);
    try {
      read(join(folder, "bad"));
      outcomes.read++;
    } catch (error) {
      expect(error, `round ${round}`).toBeInstanceOf(UserError);
      // The reader wraps whatever is thrown, so a slip of its own shows only in the cause.
      for (let { cause } = error; cause; cause = cause.cause)
        expect(cause.name, `round ${round}: ${cause}`).toBe("Error");
      outcomes.refused++;
    }
  }
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(500);
});
