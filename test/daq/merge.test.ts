// daqDpmMerge alone, on files that astropy and fpack wrote.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { entriesOf } from "../../src/daq/merge/entries.js";
import { ruleCompiler } from "../../src/daq/merge/rules.js";
import { formatCard, formatCommentary } from "../../src/fits/cards.js";
import { commandOf } from "../../src/testing/child.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { expectOneLine, run } from "../support/programs.js";

const fileSource = (name, more) => ({ type: "fitsFile", sourceName: name.split(".")[0], location: name, ...more });

function merge(folder, sources, { target, flags = [] } = {}) {
  const specification = { id: "test", target: { fileId: "out", source: target }, sources };
  writeFileSync(join(folder, "spec.json"), JSON.stringify(specification));
  return run("daq-dpm-merge", [join(folder, "spec.json"), ...flags]);
}

/** Python that lists the bytes of each HDU's data in a file, as they are stored. */
const RAW = `import hashlib
def raw(path):
    with fits.open(path, disable_image_compression=True) as hdus:
        spans = [hdus.fileinfo(index) | {"size": hdu.size} for index, hdu in enumerate(hdus)]
    content = open(path, "rb").read()
    return [hashlib.sha1(content[span["datLoc"]:span["datLoc"] + span["size"]]).hexdigest() for span in spans if span["size"]]
`;

it("tables, heaps and compressed HDUs pass through untouched, and each source keeps its keywords", async (context) => {
  need(context, "astropy", "fitsverify", "fpack");
  const folder = scratchFolder();
  python(
    folder,
    `image = fits.PrimaryHDU(np.arange(35, dtype="u2").reshape(5, 7) + 40000)
image.header.update(OBJECT="sky " * 30, CTYPE1="RA---TAN", CTYPE2="DEC--TAN", CRPIX1=1., CRPIX2=2., CRVAL1=3., CRVAL2=4., BUNIT="adu", LONGSTRN="OGIP 1.0")
image.header.update({"HIERARCH ESO DET GAIN": 2, "HIERARCH ESO DPR TYPE": "SKY", "INSTRUME": "OWN", "ARCFILE": "old.fits"})
image.header.add_history("made here")
image.writeto("image.fits", checksum=True)
heap = fits.BinTableHDU.from_columns([fits.Column("V", "PJ()", array=[[1], [2, 3, 4]])], name="HEAP")
text = fits.TableHDU.from_columns([fits.Column("T", "A3", array=["abc"])])
chips = [fits.ImageHDU(np.full((2, 2), ver, "f4"), name="SCI", ver=ver) for ver in (4, 2)]
primary = fits.PrimaryHDU()
primary.header.update(OBJECT="tables", EQUINOX=2000.)
fits.HDUList([primary, heap, text, *chips]).writeto("tables.fits")
fits.writeto("packed.fits", np.arange(4000, dtype="i2").reshape(40, 100))`,
  );
  execFileSync("fpack", ["packed.fits"], { cwd: folder });
  execFileSync("gzip", ["-k", "tables.fits"], { cwd: folder });
  const names = ["image.fits", "tables.fits", "packed.fits.fz", "tables.fits.gz"];
  const keywords = {
    type: "fitsKeywords",
    sourceName: "obs",
    keywords: [{ type: "esoKeyword", name: "OBS ID", value: 7 }],
  };
  const sources = [...names.map((name) => fileSource(name)), keywords];
  expect((await merge(folder, sources, { flags: ["--dry-run"] })).stdout).toContain("out.fits can be made");
  expect(readdirSync(folder).filter((name) => name.startsWith("out"))).toEqual([]);
  expect(await merge(folder, sources)).toEqual({ status: 0, stdout: `${join(folder, "out.fits")}\n`, stderr: "" });
  expectValidFits(join(folder, "out.fits"));
  const found = python(
    folder,
    `${RAW}
hdus = fits.open("out.fits", checksum=True)
assert raw("out.fits") == sum((raw(name) for name in ["image.fits", "tables.fits", "packed.fits.fz", "tables.fits"]), [])
assert (hdus["image"].data == fits.getdata("image.fits")).all() and hdus["tables.HEAP"].data[1][0].tolist() == [2, 3, 4]
assert (hdus["packed.COMPRESSED_IMAGE"].data == fits.getdata("packed.fits")).all() and hdus["tables.SCI", 4].data[0, 0] == 4
show({"names": [f"{hdu.header.get('EXTNAME')} {hdu.ver}" for hdu in hdus[1:]], "keys": [key for key in hdus[0].header if key != "COMMENT"],
      "objects": [hdus[name].header["OBJECT"] for name in (0, "image", "tables")], "unit": hdus["image"].header["BUNIT"]})`,
  );
  expect(found.names).toEqual([
    ...[
      "image 1",
      "tables 1",
      "tables.HEAP 1",
      "tables.HDU2 1",
      "tables.SCI 4",
      "tables.SCI 2",
      "packed.COMPRESSED_IMAGE 1",
    ],
    ...["tables 2", "tables.HEAP 2", "tables.HDU2 2", "tables.SCI 5", "tables.SCI 6"],
  ]);
  expect(found.keys.join()).toBe(
    "SIMPLE,BITPIX,NAXIS,EXTEND,LONGSTRN,ARCFILE,ORIGFILE,DATE,OBJECT,INSTRUME,ESO DPR TYPE,ESO OBS ID,ESO DET GAIN,HISTORY,DATASUM,CHECKSUM",
  );
  expect(found).toMatchObject({ objects: [...Array(2).fill("sky ".repeat(30).trim()), "tables"], unit: "adu" });
  expectOneLine(await merge(folder, sources), /out.fits exists already/);

  // From the standard input, with a target that keeps its pixels and its keywords.
  const input = JSON.stringify({
    target: { fileId: "x", source: fileSource("image.fits") },
    sources: [fileSource("tables.fits")],
  });
  const [node, ...args] = commandOf("daq-dpm-merge", "-", "--root", folder, "-o", "target.fits", "--json");
  expect(JSON.parse(execFileSync(node, args, { input }))).toMatchObject({ type: "result", hdus: 6, warnings: [] });
  expectValidFits(join(folder, "target.fits"));
  const targeted =
    'data, header = fits.getdata("target.fits", 0, header=True); show([int(data.max()), header["CTYPE1"], header["ARCFILE"]])';
  expect(python(folder, targeted)).toEqual([40_034, "RA---TAN", "x.fits"]);
});

it("keywords of an image go to the merge target's, stay with their own HDU, or give a warning", async (context) => {
  need(context, "astropy", "fitsverify");
  const folder = scratchFolder();
  python(
    folder,
    `fits.writeto("image.fits", np.ones((2, 2), "i2"), fits.Header({"BUNIT": "adu", "DATAMAX": 1.}))
fits.HDUList([fits.PrimaryHDU(header=fits.Header({"BUNIT": "Jy"})), fits.ImageHDU(np.ones((2, 2)))]).writeto("empty.fits")`,
  );
  const keywords = [{ type: "valueKeyword", name: "BUNIT", value: "electron" }];
  const sources = [{ type: "fitsKeywords", sourceName: "obs", keywords }, fileSource("empty.fits")];
  const alone = await merge(folder, sources, { flags: ["-o", join(folder, "alone.fits")] });
  expect(alone.stderr).toContain("BUNIT of obs is not in the primary header: only a merge target gives it an image");
  const target = { fileId: "out", source: fileSource("image.fits"), rank: 1 };
  writeFileSync(join(folder, "spec.json"), JSON.stringify({ target, sources }));
  expect((await run("daq-dpm-merge", [join(folder, "spec.json")])).stderr).toBe("");
  expectValidFits(join(folder, "out.fits"), join(folder, "alone.fits"));
  const units =
    'h = fits.open("out.fits"); show([h[0].header["BUNIT"], h[0].header["DATAMAX"], h["empty"].header["BUNIT"]])';
  expect(python(folder, units)).toEqual(["electron", 1, "Jy"]);
});

it("a damaged source is refused by name, and leaves no product", async (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  python(
    folder,
    'fits.HDUList([fits.PrimaryHDU(np.ones(999)), fits.ImageHDU(np.ones(9))]).writeto("good.fits", checksum=True)',
  );
  const good = readFileSync(join(folder, "good.fits"));
  const damages = [
    [good.subarray(0, 5000), /it is truncated/],
    [Buffer.from(good).fill(1, 4000, 4001), /the data of HDU 0 do not match their checksum/],
    [Buffer.from(good.toString("latin1").replace("XTENSION=", "XTENSIOM="), "latin1"), /is no extension/],
  ];
  for (const [content, reason] of damages) {
    writeFileSync(join(folder, "bad.fits"), content);
    const outcome = await merge(folder, [fileSource("good.fits"), fileSource("bad.fits")]);
    expectOneLine(outcome, new RegExp(`cannot merge .*bad.fits: .*${reason.source}`));
  }
  expect(readdirSync(folder)).toEqual(["bad.fits", "good.fits", "spec.json"]);
});

it("the public sample files pass through untouched", async (context) => {
  const samples = process.env.FGF_FITS_SAMPLES;
  if (!samples) context.skip("needs FGF_FITS_SAMPLES");
  need(context, "astropy");
  const folder = scratchFolder();
  const paths = readdirSync(samples).flatMap((name) => (name.endsWith(".fits") ? join(samples, name) : []));
  const outcome = await merge(
    folder,
    paths.map((location, index) => ({ sourceName: `s${index}`, location })),
  );
  expect(outcome.status, outcome.stderr).toBe(0);
  expect(
    python(folder, `${RAW}\nshow(raw("out.fits") == sum((raw(path) for path in ${JSON.stringify(paths)}), []))`),
  ).toBe(true);
});

it("keyword rules select and rename in order", () => {
  const cards = ["OBJECT", "ESO INS TEMP1 VAL", "ESO INS TEMP3 VAL", "ESO DET NAME"].map((name) =>
    formatCard(name, "x", "note"),
  );
  const entries = entriesOf([...cards, formatCommentary("HISTORY", "made")]);
  const apply = (...rules) => entries.flatMap((entry) => ruleCompiler()(rules)(entry)?.name ?? []);
  const filter = (...selectionPatterns) => ({ type: "filter", selectionPatterns });
  const transform = (regex, format) => ({ type: "transform", selectionPatterns: ["+e *"], regex, format });
  expect(apply()).toEqual([]);
  expect(apply(filter("+e INS *", "-e INS TEMP[12] *", "+v OBJECT"))).toEqual(["OBJECT", "INS TEMP3 VAL"]);
  expect(apply(filter("+ *", "-e *", "+e d?t [!x]*", "-v *"))).toEqual(["DET NAME", "HISTORY"]);
  expect(apply(transform("^INS TEMP(\\d)", "INS$1 T"), filter("+e INS[0-9] *"))).toEqual(["INS1 T VAL", "INS3 T VAL"]);
  expect(ruleCompiler()([transform("DET", "DET2")])(entries[3]).text).toMatch(
    /^HIERARCH ESO DET2 NAME = 'x' +\/ note +$/,
  );
  expect(() => apply(transform("DET", "A=B"))).toThrow("no valid card");
  expect(() => apply({ ...transform("OBJECT", "NAXIS"), selectionPatterns: ["+v *"] })).toThrow("no valid card");
  expect(() => apply(filter("INS *"))).toThrow('the selection pattern "INS *"');
});
