import { closeSync, existsSync, fstatSync, openSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileProblemOf } from "../base/errors.js";
import { formatCommentary } from "../fits/cards.js";
import { RECOVERED_REMARK } from "../fits/header.js";
import type { FileTools } from "./format.js";
import { formatNameOf } from "./format.js";
import { Journal } from "./journal.js";
import { COPY, JOURNAL, PART } from "./names.js";
import { PartFile } from "./part-file.js";

const RECOVERED = formatCommentary("HISTORY", RECOVERED_REMARK);

/** Returns what to tell the user, if anything. */
async function recover(base: string, descriptor: number, tools: FileTools): Promise<string | undefined> {
  const { format, context } = tools;
  const path = base + format.extension;
  // Without a link, its owner or another instance has just finished with it.
  if (fstatSync(descriptor).nlink === 0) return undefined;
  const journal = Journal.read(descriptor);
  if (journal && journal.head.format !== formatNameOf(format))
    throw new Error(`it is of the format ${JSON.stringify(journal.head.format.slice(0, 80))}, and needs that recorder`);
  rmSync(path + COPY, { force: true });
  if (!journal || !existsSync(path + PART)) return void rmSync(path + JOURNAL);
  const part = openSync(path + PART, "r+");
  try {
    const file = new PartFile(tools, base, part, journal);
    const { size, nlink } = fstatSync(part);
    // A file with a second link had got its final name before the crash.
    if (journal.length === 0 || nlink > 1) return void file.remove();
    Object.assign(file, journal.vouchFor(size));
    format.recover?.(file, context);
    if (file.frames < 1) return void file.remove();
    file.cards = [...file.cards.filter((card) => card !== RECOVERED), RECOVERED];
    file.complete();
    return `recovered ${file.frames} frames of an interrupted recording as ${(await file.publish(false)).path}`;
  } finally {
    closeSync(part);
  }
}

/** Finishes the files that a crash left in the folder. A file whose writer still runs is locked, and left alone. */
export async function recoverFolder(folder: string, tools: FileTools): Promise<void> {
  const { format, context, tryLock } = tools;
  const { log } = context;
  const suffix = format.extension + JOURNAL;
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
      const news = tryLock(journal) ? await recover(base, journal, tools) : undefined;
      if (news) log.notice(news);
    } catch (error) {
      if (existsSync(base + suffix))
        log.error(`cannot recover ${base}${format.extension}${PART}: ${fileProblemOf(error)}`);
    } finally {
      if (journal !== undefined) closeSync(journal);
    }
  }
}
