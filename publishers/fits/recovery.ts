import { closeSync, existsSync, fstatSync, openSync, readdirSync, readSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "envision-fgf";
import { fileProblemOf } from "../../src/base/errors.js";
import { formatCommentary } from "../../src/fits/cards.js";
import { CARD_BYTES } from "../../src/fits/header.js";
import type { PixelWriter } from "../../src/fits/pixel-writer.js";
import type { TryLock } from "./file-lock.js";
import { readJournal } from "./journal.js";
import { strideOf } from "./layout.js";
import { JOURNAL, PART } from "./names.js";
import { copyPathOf, PartFile } from "./part-file.js";

const STRUCTURAL = /^(SIMPLE|BITPIX|NAXIS\d*|EXTEND|BSCALE|BZERO|LONGSTRN|DATASUM|CHECKSUM|END|) *$/;
const RECOVERED = formatCommentary("HISTORY", "This recording was interrupted, and the file recovered later.");
/** A writer makes its journal, and locks it a moment later. */
const NEWBORN_MS = 60_000;

/** The cards of a header that say more than its structure, each with its continuation. */
function readCards(descriptor: number, headerBytes: number): string[] {
  const header = Buffer.alloc(headerBytes);
  readSync(descriptor, header, 0, headerBytes, 0);
  const cards =
    header.toString("latin1").match(new RegExp(`.{${CARD_BYTES}}(CONTINUE.{${CARD_BYTES - 8}})*`, "g")) ?? [];
  return cards.filter(
    (card) => card.trim() !== "" && card !== RECOVERED && (card.startsWith(" ") || !STRUCTURAL.test(card.slice(0, 8))),
  );
}

/** Returns what to tell the user, if anything. */
async function recover(base: string, journal: number, writer: PixelWriter): Promise<string | undefined> {
  const [partPath, journalPath] = [PART, JOURNAL].map((suffix) => `${base}.fits${suffix}`);
  const { nlink, mtimeMs } = fstatSync(journal);
  const content = readJournal(journal);
  // Without a link, its owner or another instance has just finished with it.
  if (nlink === 0 || (!content && Date.now() - mtimeMs < NEWBORN_MS)) return undefined;
  rmSync(copyPathOf(base), { force: true });
  if (!content || !existsSync(partPath)) return void rmSync(journalPath);
  const part = openSync(partPath, "r+");
  try {
    const { layout, rowsPosition, rows } = content;
    const stats = fstatSync(part);
    const frames = Math.min(rows, Math.floor((stats.size - layout.headerBytes) / strideOf(layout)));
    const file = new PartFile(writer, { base, layout, part, journal, rowsPosition, frames, dataSum: 0, cards: [] });
    // With a second link it had got its name already.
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
