import { closeSync, existsSync, fstatSync, fsyncSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { codeOf, fileProblemOf } from "../base/errors.js";
import { withValues } from "./basename.js";
import type { FileTools } from "./format.js";
import type { JournalHead } from "./journal.js";
import { Journal } from "./journal.js";
import { firstFree, freeStem, JOURNAL, PART } from "./names.js";
import { PartFile } from "./part-file.js";
import { Reserve } from "./reserve.js";

/** Files that are being synced while the next is written. */
const MAX_CLOSING = 8;
const LOCK_ATTEMPTS = 100;

export interface SeriesNaming {
  folder: string;
  name: string;
  overwrite: boolean;
  /** Whether the first file has a number too. */
  numbersAll: boolean;
}

/** The files of one recording: makes them, and finishes them in order without holding up the next. */
export class FileSeries {
  readonly #reserve: Reserve;
  /** The first thing that went wrong in finishing a file. */
  failure: unknown;
  /** The size of the files that have been given to `finish`. */
  bytes = 0;
  /** Settles when every file given to `finish` is closed. It never rejects. */
  closed: Promise<void> = Promise.resolve();
  /** It is chosen with the first file, whose header may have a part in it. */
  #stem: string | undefined;
  #created = 0;
  #closing = 0;
  /** What the files that wait their turn to be finished will still need. */
  #owedBytes = 0;

  constructor(
    private readonly tools: FileTools,
    private readonly naming: SeriesNaming,
    private readonly onFile: (path: string) => void,
  ) {
    this.#reserve = new Reserve(naming.folder);
  }

  get isBehind(): boolean {
    return this.#closing >= MAX_CLOSING;
  }

  create(head: JournalHead): PartFile {
    const { format, context } = this.tools;
    this.#stem ??= this.#stemFor(head.cards);
    const number = ++this.#created;
    const name =
      number === 1 && !this.naming.numbersAll ? this.#stem : `${this.#stem}_${String(number).padStart(6, "0")}`;
    const [base, descriptor] = firstFree(join(this.naming.folder, name), (each) => this.#claim(each));
    let file: PartFile | undefined;
    try {
      // First, since recovery goes by the journal to find what else a crash left.
      const journal = Journal.begin(descriptor, head);
      file = new PartFile(this.tools, base, openSync(base + format.extension + PART, "wx+"), journal);
      format.open(file, context);
      return file;
    } catch (error) {
      if (file) this.discard(file);
      else {
        closeSync(descriptor);
        rmSync(base + format.extension + JOURNAL, { force: true });
      }
      throw error;
    }
  }

  /** Before each frame, so that a full disk stops the frame and not the finishing of a file. */
  holdRoomFor(file: PartFile): void {
    this.#reserve.hold(this.#owedBytes + file.closingBytes);
  }

  /** Takes over the file. `ready` is what has to settle before its descriptor may be closed. */
  finish(file: PartFile, ready?: Promise<void>): void {
    const owedBytes = file.closingBytes;
    const expectedBytes = file.sizeWith(0);
    this.bytes += expectedBytes;
    this.#closing++;
    this.#owedBytes += owedBytes;
    this.closed = Promise.all([this.closed, ready]).then(async () => {
      try {
        const finished = file.frames > 0 ? await this.#publish(file) : undefined;
        this.bytes += (finished?.bytes ?? 0) - expectedBytes;
        if (finished) this.onFile(finished.path);
        else file.remove();
      } catch (error) {
        this.failure ??= new Error(
          `cannot finish ${file.path}: ${fileProblemOf(error)}; the next start will recover it`,
        );
      } finally {
        this.#closing--;
        this.#owedBytes -= owedBytes;
        file.release();
      }
    });
  }

  discard(file: PartFile): void {
    file.release();
    file.remove();
  }

  /** Makes the files' names as lasting as their content. */
  async end(): Promise<void> {
    await this.closed;
    this.#reserve.release();
    try {
      const descriptor = openSync(this.naming.folder, "r");
      try {
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    } catch {
      // Not every system can sync a folder, and one that is gone has been reported.
    }
  }

  #stemFor(cards: readonly string[]): string {
    const { folder, name, overwrite } = this.naming;
    const wanted = withValues(name, cards);
    return overwrite ? wanted : freeStem(folder, wanted, this.tools.format.extension);
  }

  #publish(file: PartFile): ReturnType<PartFile["publish"]> {
    try {
      file.complete();
    } catch (error) {
      // The failure is noted first, or new frames would take the space that is set free.
      this.failure ??= error;
      this.#reserve.release();
      file.complete();
    }
    return file.publish(this.naming.overwrite);
  }

  /** The journal is what claims a name, and it stays locked for as long as it is written. */
  #claim(base: string): [base: string, journal: number] | undefined {
    const path = base + this.tools.format.extension;
    if (existsSync(path + PART)) return undefined;
    try {
      const journal = openSync(path + JOURNAL, "wx+");
      // Another instance's recovery may hold the lock for a moment, to look at it.
      for (let attempt = 0; attempt < LOCK_ATTEMPTS && this.tools.tryLock?.(journal) === false; attempt++)
        this.tools.context.sleep(1);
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
