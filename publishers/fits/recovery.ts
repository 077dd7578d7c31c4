import { closeSync, existsSync, fstatSync, openSync, readdirSync, readSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "envision-fgf";
import { fileProblemOf } from "../../src/base/errors.js";
import type { TryLock } from "../../src/base/files/file-lock.js";
import { formatCommentary, imageCards } from "../../src/fits/cards.js";
import { type Hdu, readHdus } from "../../src/fits/hdu.js";
import { CARD_BYTES, Header } from "../../src/fits/header.js";
import { openFileSource } from "../../src/fits/input/byte-source.js";
import type { PixelWriter } from "../../src/fits/pixel-writer.js";
import { readJournal } from "./journal.js";
import { type Layout, strideOf } from "./layout.js";
import { JOURNAL, PART } from "./names.js";
import { copyPathOf, PartFile } from "./part-file.js";

const STRUCTURAL = /^(SIMPLE|BITPIX|NAXIS\d*|EXTEND|BSCALE|BZERO|LONGSTRN|DATASUM|CHECKSUM|END|) *$/;
/** Anything else is damage, such as the zeros that a power cut leaves. */
const SOUND_CARD = /^(COMMENT |HISTORY |HIERARCH | {8}|(?=.{8}= )[A-Z0-9_-]+ *= )[ -~]*$/;
const RECOVERED = formatCommentary("HISTORY", "This recording was interrupted, and the file recovered later.");

/** The cards of a header that say more than its structure, each with its continuation. */
function readCards(descriptor: number, headerBytes: number): string[] {
  const header = Buffer.alloc(headerBytes);
  readSync(descriptor, header, 0, headerBytes, 0);
  const cards =
    header.toString("latin1").match(new RegExp(`.{${CARD_BYTES}}(CONTINUE.{${CARD_BYTES - 8}})*`, "gs")) ?? [];
  return cards.filter(
    (card) =>
      SOUND_CARD.test(card) &&
      card.trim() !== "" &&
      card !== RECOVERED &&
      (card.startsWith(" ") || !STRUCTURAL.test(card.slice(0, 8))),
  );
}

/** The first HDUs of a file, up to `count`, as far as they can be read. */
function leadingHdus(path: string, count: number): Hdu[] {
  const source = openFileSource(path);
  const hdus: Hdu[] = [];
  try {
    for (const hdu of readHdus(source)) if (hdus.push(hdu) === count) break;
  } catch {
    // A header that is lost contradicts nothing, and the journal has all that is needed to write it anew.
  } finally {
    source.close();
  }
  return hdus;
}

/** Recovery cuts or removes the file on the journal's word, so the file's own headers must not say otherwise. */
function checkLayout(partPath: string, { format, shape, headerBytes }: Layout): void {
  const [primary, extension] = leadingHdus(partPath, format === "MEF" ? 2 : 1);
  if (!primary) return;
  const image = format === "MEF" ? extension : primary;
  const expected = new Header(imageCards(shape, format === "Cube" ? 0 : undefined));
  const differs = (keyword: string): boolean => image.header.get(keyword) !== expected.get(keyword);
  const isOtherImage = image && ["BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "BZERO"].some(differs);
  if (primary.dataPosition !== headerBytes || (format === "MEF") !== (primary.axes.length === 0) || isOtherImage) {
    throw new Error("its journal and its header disagree, so one of them is damaged");
  }
}

/** Returns what to tell the user, if anything. */
async function recover(base: string, journal: number, writer: PixelWriter): Promise<string | undefined> {
  const [partPath, journalPath] = [PART, JOURNAL].map((suffix) => `${base}.fits${suffix}`);
  // Without a link, its owner or another instance has just finished with it.
  if (fstatSync(journal).nlink === 0) return undefined;
  const content = readJournal(journal);
  rmSync(copyPathOf(base), { force: true });
  if (!content || !existsSync(partPath)) return void rmSync(journalPath);
  const part = openSync(partPath, "r+");
  try {
    const { layout, rowsPosition, rows } = content;
    if (rows > 0) checkLayout(partPath, layout);
    const stats = fstatSync(part);
    const frames = Math.min(rows, Math.floor((stats.size - layout.headerBytes) / strideOf(layout)));
    const file = new PartFile(writer, { base, layout, part, journal, rowsPosition, frames, dataSum: 0, cards: [] });
    // A file with a second link had got its final name before the crash.
    if (frames < 1 || stats.nlink > 1) return void file.remove();
    if (layout.format !== "MEF") file.state.dataSum = writer.scan(part, layout.headerBytes, frames * strideOf(layout));
    file.state.cards = [...readCards(part, layout.headerBytes), RECOVERED];
    file.complete();
    return `recovered ${frames} frames of an interrupted recording as ${await file.publish(false)}`;
  } finally {
    closeSync(part);
  }
}

/** Turns what a crash left in the folder into valid FITS. A file whose writer still runs is locked, and left alone. */
export async function recoverFolder(
  folder: string,
  writer: PixelWriter,
  tryLock: TryLock | undefined,
  log: Logger,
): Promise<void> {
  const suffix = `.fits${JOURNAL}`;
  let entries: string[];
  try {
    entries = readdirSync(folder).filter((entry) => entry.endsWith(suffix));
  } catch {
    // Nothing has been recorded there yet, or RecStart will say what is wrong with it.
    return;
  }
  for (const base of entries.map((entry) => join(folder, entry.slice(0, -suffix.length)))) {
    let journal: number | undefined;
    try {
      if (!tryLock) throw new Error("without file locks there is no telling whether it is still being written");
      journal = openSync(base + suffix, "r+");
      const news = tryLock(journal) ? await recover(base, journal, writer) : undefined;
      if (news) log.notice(news);
    } catch (error) {
      if (existsSync(base + suffix)) log.error(`cannot recover ${base}.fits${PART}: ${fileProblemOf(error)}`);
    } finally {
      if (journal !== undefined) closeSync(journal);
    }
  }
}
