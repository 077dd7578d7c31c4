import { closeSync, existsSync, fstatSync, fsyncSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { codeOf, fileProblemOf } from "../../src/base/errors.js";
import type { TryLock } from "../../src/base/files/file-lock.js";
import { tableBytesOf } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES } from "../../src/fits/header.js";
import { type PixelWriter, writeAll } from "../../src/fits/pixel-writer.js";
import { encodeJournalHead } from "./journal.js";
import type { Layout } from "./layout.js";
import { firstFree, freeStem, JOURNAL, PART } from "./names.js";
import type { Params } from "./params.js";
import { PartFile } from "./part-file.js";
import { Reserve } from "./reserve.js";

/** Files that are being synced while the next is written. */
const MAX_CLOSING = 8;
const LOCK_ATTEMPTS = 100;

export interface FileTools {
  writer: PixelWriter;
  tryLock: TryLock | undefined;
  sleep(durationMs: number): void;
}

/** The space that finishing a file needs: its table with one more row, and padding. */
function finishingBytesOf({ state }: PartFile): number {
  return tableBytesOf(state.layout, state.frames + 1) + 2 * BLOCK_BYTES;
}

/** The files of one recording: makes them, and finishes them in order without holding up the next. */
export class FileSeries {
  readonly #reserve: Reserve;
  /** The first thing that went wrong in finishing a file. */
  failure: Error | undefined;
  /** Settles when every file given to `finish` is closed. It never rejects. */
  closed: Promise<void> = Promise.resolve();
  readonly #stem: string;
  #created = 0;
  #closing = 0;
  /** What the files that wait their turn to be finished will still need. */
  #owedBytes = 0;

  constructor(
    private readonly tools: FileTools,
    private readonly folder: string,
    name: string,
    private readonly params: Params,
    private readonly onFile: (path: string) => void,
  ) {
    this.#stem = params.overwrite ? name : freeStem(folder, name);
    this.#reserve = new Reserve(folder);
  }

  get isBehind(): boolean {
    return this.#closing >= MAX_CLOSING;
  }

  create(layout: Layout, cards: readonly string[]): PartFile {
    const number = ++this.#created;
    const name =
      number === 1 && layout.format !== "Single" ? this.#stem : `${this.#stem}_${String(number).padStart(6, "0")}`;
    const [base, journal] = firstFree(join(this.folder, name), (each) => this.#claim(each));
    const head = encodeJournalHead(layout);
    let file: PartFile | undefined;
    try {
      // First, since recovery goes by the head to find what else a crash left.
      writeAll(journal, head, 0);
      const part = openSync(`${base}.fits${PART}`, "wx+");
      file = new PartFile(this.tools.writer, {
        base,
        layout,
        part,
        journal,
        rowsPosition: head.length,
        frames: 0,
        dataSum: 0,
        cards,
      });
      file.setCards(cards);
      return file;
    } catch (error) {
      if (file) this.discard(file);
      else {
        closeSync(journal);
        rmSync(`${base}.fits${JOURNAL}`, { force: true });
      }
      throw error;
    }
  }

  /** Before each frame, so that a full disk stops the frame and not the finishing of a file. */
  holdRoomFor(file: PartFile): void {
    this.#reserve.hold(this.#owedBytes + finishingBytesOf(file));
  }

  /** Takes over the file. `ready` is what has to settle before its descriptor may be closed. */
  finish(file: PartFile, ready?: Promise<void>): void {
    const owedBytes = finishingBytesOf(file);
    this.#closing++;
    this.#owedBytes += owedBytes;
    this.closed = Promise.all([this.closed, ready]).then(async () => {
      try {
        if (file.state.frames === 0) file.remove();
        else this.onFile(await this.#publish(file));
      } catch (error) {
        this.failure ??= new Error(
          `cannot finish ${file.partPath}: ${fileProblemOf(error)}; the next start will recover it`,
        );
      } finally {
        this.#closing--;
        this.#owedBytes -= owedBytes;
        file.close();
      }
    });
  }

  discard(file: PartFile): void {
    file.close();
    file.remove();
  }

  /** Makes the files' names as lasting as their content. */
  async end(): Promise<void> {
    await this.closed;
    this.#reserve.release();
    try {
      const descriptor = openSync(this.folder, "r");
      try {
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    } catch {
      // Not every system can sync a folder, and one that is gone has been reported.
    }
  }

  #publish(file: PartFile): Promise<string> {
    try {
      file.complete();
    } catch (error) {
      // The failure is noted first, or new frames would take the space that is set free.
      this.failure ??= error as Error;
      this.#reserve.release();
      file.complete();
    }
    return file.publish(this.params.overwrite);
  }

  /** The journal is what claims a name, and it stays locked for as long as it is written. */
  #claim(base: string): [base: string, journal: number] | undefined {
    if (existsSync(`${base}.fits${PART}`)) return undefined;
    try {
      const journal = openSync(`${base}.fits${JOURNAL}`, "wx+");
      // Another instance's recovery may hold the lock for a moment, to look at it.
      for (let attempt = 0; attempt < LOCK_ATTEMPTS && this.tools.tryLock?.(journal) === false; attempt++)
        this.tools.sleep(1);
      if (fstatSync(journal).nlink > 0) return [base, journal];
      // Another instance's recovery has removed the new, empty journal, as it does with one that a crash left.
      closeSync(journal);
      return this.#claim(base);
    } catch (error) {
      if (codeOf(error) === "EEXIST") return undefined;
      throw error;
    }
  }
}
