import {
  closeSync,
  existsSync,
  fstatSync,
  fsync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  statSync,
} from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import type { Frame } from "../base/frame.js";
import type { FrameShape } from "../base/pixels.js";
import { writeAll } from "../fits/pixel-writer.js";
import type { FileTools, FrameRow, RecordedFile } from "./format.js";
import type { Journal } from "./journal.js";
import { COPY, JOURNAL, PART, publishAs } from "./names.js";

export const syncFile = promisify(fsync);

const COPY_CHUNK_BYTES = 256 * 1024;
/** Room for the padding of a finished file, and for an ending that the format cannot foretell. */
const CLOSING_MARGIN_BYTES = 8192;

/** A recording's file under its temporary name, with its journal. Recording and recovery both end it the same way. */
export class PartFile implements RecordedFile {
  readonly shape: FrameShape;
  readonly columns: readonly string[];
  readonly units: readonly string[];
  readonly layout: unknown;
  cards: readonly string[];
  frames = 0;
  bytes = 0;
  /** What the latest frame took. */
  #frameBytes = 0;
  /** A beginning that has not the length of the one that it replaces, and so waits for the file to be copied. */
  #newStart: { length: number; data: Uint8Array } | undefined;

  /** `base` is the path without the extension. It takes over the descriptor and the journal. */
  constructor(
    private readonly tools: FileTools,
    private readonly base: string,
    readonly descriptor: number,
    readonly journal: Journal,
  ) {
    ({
      shape: this.shape,
      columns: this.columns,
      units: this.units,
      layout: this.layout,
      cards: this.cards,
    } = journal.head);
  }

  get path(): string {
    return this.#pathWith(PART);
  }

  /** Writing to a removed file succeeds, so only looking tells. */
  get isInPlace(): boolean {
    return (
      existsSync(this.path) && statSync(this.path, { throwIfNoEntry: false })?.ino === fstatSync(this.descriptor).ino
    );
  }

  /** Its size once it is finished with so many more frames, as far as that can be told. */
  sizeWith(moreFrames: number): number {
    return this.tools.format.sizeOf?.(this, this.frames + moreFrames) ?? this.bytes + moreFrames * this.#frameBytes;
  }

  /** The space that finishing it will need after one more frame. Without a size, it may be a table of its rows as text. */
  get closingBytes(): number {
    const { rowBytes } = this.journal;
    const ending = this.tools.format.sizeOf ? this.sizeWith(0) - this.bytes : 3 * this.frames * rowBytes;
    return ending + rowBytes + CLOSING_MARGIN_BYTES;
  }

  write(data: ArrayBufferView | string): void {
    const bytes =
      typeof data === "string" ? Buffer.from(data) : new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    writeAll(this.descriptor, bytes, this.bytes);
    this.bytes += bytes.length;
  }

  replaceStart(length: number, data: Uint8Array): void {
    this.#newStart = data.length === length ? undefined : { length, data };
    if (!this.#newStart) writeAll(this.descriptor, data, 0);
  }

  rows(): Iterable<FrameRow> {
    return this.journal.rows(this.frames, () => this.tools.context.sleep(0));
  }

  /** Once this has returned, the frame survives the process. If it throws, the frame is no part of the file. */
  append(frame: Frame, results: Float64Array): void {
    const { bytes } = this;
    try {
      this.tools.format.append(this, frame, this.tools.context);
      this.journal.put(this.frames, frame, results, this.bytes);
    } catch (error) {
      this.bytes = bytes;
      throw error;
    }
    this.#frameBytes = this.bytes - bytes;
    this.frames++;
  }

  /** Makes it whole with the frames so far. It may be called again after a failure. */
  complete(): void {
    const { bytes } = this;
    try {
      ftruncateSync(this.descriptor, bytes);
      this.tools.format.close(this, this.tools.context);
    } catch (error) {
      this.bytes = bytes;
      throw error;
    }
  }

  /** After `complete`: syncs it and gives it its name. */
  async publish(overwrite: boolean): Promise<{ path: string; bytes: number }> {
    const needsCopy = !this.isInPlace || this.#newStart !== undefined;
    const finished = needsCopy ? await this.#copy() : await syncFile(this.descriptor).then(() => this.path);
    const path = publishAs(finished, this.base, this.tools.format.extension, overwrite);
    this.remove();
    const { length = 0, data } = this.#newStart ?? {};
    return { path, bytes: fstatSync(this.descriptor).size - length + (data?.length ?? 0) };
  }

  /** The journal goes last: it holds the lock. */
  remove(): void {
    for (const ending of [PART, JOURNAL]) rmSync(this.#pathWith(ending), { force: true });
  }

  /** The descriptors are gone even if closing reports an error, and a finished file has been synced before. */
  release(): void {
    for (const descriptor of [this.descriptor, this.journal.descriptor]) {
      try {
        closeSync(descriptor);
      } catch {}
    }
  }

  #pathWith(ending: string): string {
    return this.base + this.tools.format.extension + ending;
  }

  /** For a beginning that has outgrown its room, and for a file that was removed and lives on only in our descriptor. */
  async #copy(): Promise<string> {
    const path = this.#pathWith(COPY);
    mkdirSync(dirname(path), { recursive: true });
    const target = openSync(path, "w");
    try {
      const { length = 0, data = new Uint8Array() } = this.#newStart ?? {};
      writeAll(target, data, 0);
      const chunk = Buffer.allocUnsafe(COPY_CHUNK_BYTES);
      for (let done = 0, count = 1; count > 0; done += count) {
        count = readSync(this.descriptor, chunk, 0, chunk.length, length + done);
        writeAll(target, chunk, data.length + done, count);
        this.tools.context.sleep(0);
      }
      await syncFile(target);
      return path;
    } catch (error) {
      rmSync(path, { force: true });
      throw error;
    } finally {
      closeSync(target);
    }
  }
}
