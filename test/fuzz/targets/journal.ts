import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fits from "../../../publishers/fits/index.js";
import { type Layout, primaryHeader, strideOf } from "../../../publishers/fits/layout.js";
import { type Logger, loggerFrom } from "../../../src/base/logger.js";
import { byteLengthOf, PIXEL_TYPE_NAMES } from "../../../src/base/pixels.js";
import { encodeHeader, formatCard, imageCards } from "../../../src/fits/cards.js";
import { rowBytesOf } from "../../../src/fits/frames-table.js";
import { readHdus } from "../../../src/fits/hdu.js";
import { BLOCK_BYTES } from "../../../src/fits/header.js";
import { openFileSource } from "../../../src/fits/input/byte-source.js";
import { Arena } from "../../../src/kernels/arena.js";
import { JOURNAL, PART } from "../../../src/recorder/names.js";
import type { Dice } from "../dice.js";
import { damageText, overwriteBytes } from "../inputs/damage.js";
import { ensure, ensureNamesCause, type Verdict } from "../target.js";

const WORDS = ["Cube", "MEF", "Single", "uint8", "float64", "2880", "5760", '"x",', "[", "}"];
const arena = new Arena();

/** Starts the `fits` recorder on a folder, which makes it recover what it finds there. */
export async function recoverFits(dataRoot: string, log: Logger): Promise<void> {
  const context = { arena, log, sleep() {}, server: { dataRoot }, columns: { names: [], units: [] } };
  // Recovery needs no more of a context than this.
  await fits.initialise?.(context as never);
}

/** Accepted means that the recording was recovered. */
export default async function journal(dice: Dice, scratch: string): Promise<Verdict> {
  const shape = { width: dice.size(30), height: dice.size(30), pixelType: dice.pick(PIXEL_TYPE_NAMES) };
  const format = dice.pick(["Cube", "MEF", "Single"] as const);
  const columns = dice.list(0, 2, (index) => `result${index}`);
  const layout: Layout = { format, headerBytes: dice.size(3) * BLOCK_BYTES };
  const cards = [formatCard("OBJECT", "long ".repeat(dice.size(40)))];
  const file = { layout, shape, cards, units: [], columns };
  const frames = format === "Single" ? 1 : dice.size(5);
  const harm = dice.pick(["none", "cut", "head", "head", "header"]);
  const version = dice.pick([1, 2]);

  const header = primaryHeader({ ...file, frames: 0 }, cards, 0);
  const extension =
    format === "MEF" ? [encodeHeader([formatCard("XTENSION", "IMAGE"), ...imageCards(shape, undefined)])] : [];
  const data = dice.list(frames, frames, () =>
    Buffer.concat([...extension, dice.bytes(byteLengthOf(shape))], strideOf(file)),
  );
  const fields = version === 1 ? { ...layout, shape, columns } : { format: "fits", ...file };
  const head = `${JSON.stringify({ version, ...fields })}\n`;
  const rows = data.map((_, index) => {
    const end = Buffer.alloc(8);
    end.writeDoubleBE(header.length + (index + 1) * strideOf(file));
    return Buffer.concat([Buffer.alloc(rowBytesOf(file)), ...(version === 1 ? [] : [end])]);
  });
  const cut = (bytes: Buffer): Buffer =>
    harm === "cut" && dice.chance(0.6) ? bytes.subarray(0, dice.integer(0, bytes.length)) : bytes;
  const part = cut(Buffer.concat([harm === "header" ? overwriteBytes(dice, header) : header, ...data]));
  const written = Buffer.from(harm === "head" ? damageText(dice, head, WORDS, 20_000) : head);

  const folder = join(scratch, "recordings");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const path = join(folder, "night.fits");
  writeFileSync(path + PART, part);
  writeFileSync(path + JOURNAL, cut(Buffer.concat([written, ...rows])));
  const errors: string[] = [];
  const log = loggerFrom((severity, message) => severity === "error" && errors.push(message));
  await recoverFits(folder, log);

  const left = readdirSync(folder);
  if (!left.includes("night.fits")) {
    for (const message of errors) ensureNamesCause(message);
    ensure(!/JSON/.test(errors.join()), `a refusal does not name the journal: ${errors}`);
    ensure(harm !== "none", `a sound recording is not recovered: ${errors}`);
    // Only a recording that was cut short can be without a whole frame.
    const isKept = left.includes(`night.fits${PART}`) && readFileSync(path + PART).equals(part);
    // With more columns, a row looks like one that was never finished.
    const hasOtherColumns = !written.includes(`${JSON.stringify(columns)}}`);
    ensure(harm === "cut" || hasOtherColumns || (isKept && errors.length > 0), `frames are lost: ${written}`);
    return "refused";
  }
  const recovered = checkStructure(path);
  ensure(harm === "cut" || harm === "head" || recovered === frames, "frames are missing");
  const bytes = readFileSync(path);
  ensure(bytes.includes(Buffer.concat(data.slice(0, recovered))), `the frames have changed: ${written}`);
  return "accepted";
}

/** Returns the number of frames. */
function checkStructure(path: string): number {
  const source = openFileSource(path);
  try {
    const bytes = readFileSync(path);
    const hdus = [...readHdus(source)];
    const table = hdus[hdus.length - 1];
    ensure(table.header.text("EXTNAME") === "FRAMES" && bytes.length % BLOCK_BYTES === 0, "the file has no table");
    const headers = [
      bytes.subarray(0, hdus[0].dataPosition),
      bytes.subarray(table.dataPosition - BLOCK_BYTES, table.dataPosition),
    ];
    ensure(/^[ -~]*$/.test(Buffer.concat(headers).toString("latin1")), "a header is not printable ASCII");
    const frames = hdus[0].axes.length === 0 ? hdus.length - 2 : (hdus[0].axes[2] ?? 1);
    ensure(frames === table.axes[1], "the table has not a row for each frame");
    return frames;
  } finally {
    source.close();
  }
}
