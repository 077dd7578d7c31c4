import { closeSync, existsSync, fstatSync, fsync, ftruncateSync, mkdirSync, openSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import type { Frame } from "envision-fgf";
import { addSum } from "../../src/fits/checksum.js";
import { rowBytesOf, tableBytesOf, tableHeader } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, paddedToBlock } from "../../src/fits/header.js";
import { type PixelWriter, padToBlock, writeAll } from "../../src/fits/pixel-writer.js";
import { encodeRow, extensionHeader, fileBytesOf, type Layout, primaryHeader, strideOf } from "./layout.js";
import { JOURNAL, PART, publishAs } from "./names.js";

export const syncFile = promisify(fsync);

export interface PartFileState {
  /** The path without `.fits`. */
  base: string;
  layout: Layout;
  /** Open descriptors, which the `PartFile` takes over. */
  part: number;
  journal: number;
  rowsPosition: number;
  frames: number;
  dataSum: number;
  /** The cards of the primary header that are not structural. */
  cards: readonly string[];
}

/** A recording's file under its temporary name, with its journal. Recording and recovery both end it the same way. */
export class PartFile {
  readonly #row: DataView;
  readonly #rowBytes: Uint8Array;
  readonly #strideBytes: number;

  constructor(
    private readonly writer: PixelWriter,
    readonly state: PartFileState,
  ) {
    this.#rowBytes = new Uint8Array(rowBytesOf(state.layout));
    this.#row = new DataView(this.#rowBytes.buffer);
    this.#strideBytes = strideOf(state.layout);
  }

  get partPath(): string {
    return `${this.state.base}.fits${PART}`;
  }

  /** Once it is finished. */
  get bytes(): number {
    return fileBytesOf(this.state.layout, this.state.frames);
  }

  /** Writing to a removed file succeeds, so only looking tells. */
  get isInPlace(): boolean {
    return (
      existsSync(this.partPath) &&
      statSync(this.partPath, { throwIfNoEntry: false })?.ino === fstatSync(this.state.part).ino
    );
  }

  /** Once this has returned, the frame survives the process. If it throws, the file is as it was. */
  append(frame: Frame, results: Float64Array, unitCard = ""): void {
    const { state } = this;
    const position = state.layout.headerBytes + state.frames * this.#strideBytes;
    const isExtension = state.layout.format === "MEF";
    const pixelsPosition = isExtension ? position + BLOCK_BYTES : position;
    const sum = this.writer.write(state.part, pixelsPosition, frame.address, frame.byteLength, frame.pixelType);
    if (isExtension) {
      writeAll(state.part, extensionHeader(frame, state.frames + 1, sum, unitCard), position);
      padToBlock(state.part, pixelsPosition + frame.byteLength);
    }
    encodeRow(this.#row, frame, results);
    writeAll(state.journal, this.#rowBytes, state.rowsPosition + state.frames * this.#rowBytes.length);
    state.dataSum = addSum(state.dataSum, sum, position);
    state.frames++;
  }

  /** Cards that fit the header's room are written now, so that a crash keeps them. The others wait for `complete`. */
  setCards(cards: readonly string[]): void {
    this.state.cards = cards;
    const header = this.#header();
    if (header.length === this.state.layout.headerBytes) writeAll(this.state.part, header, 0);
  }

  /** Makes it valid FITS with the frames so far. It may be called again after a failure. */
  complete(): void {
    const { part, journal, rowsPosition, layout, frames } = this.state;
    const dataEnd = layout.headerBytes + frames * this.#strideBytes;
    const tablePosition = paddedToBlock(dataEnd);
    ftruncateSync(part, dataEnd);
    padToBlock(part, dataEnd);
    const rows = { descriptor: part, position: tablePosition + tableBytesOf(layout, 0) };
    const rowSum = this.writer.scan(journal, rowsPosition, frames * this.#rowBytes.length, rows);
    writeAll(part, tableHeader(layout, frames, rowSum), tablePosition);
    padToBlock(part, rows.position + frames * this.#rowBytes.length);
    this.setCards(this.state.cards);
  }

  /** After `complete`: syncs it and gives it its name, which it returns. */
  async publish(overwrite: boolean): Promise<string> {
    const needsCopy = !this.isInPlace || this.#header().length > this.state.layout.headerBytes;
    const finished = needsCopy ? await this.#copy() : await syncFile(this.state.part).then(() => this.partPath);
    const path = publishAs(finished, this.state.base, overwrite);
    this.remove();
    return path;
  }

  /** The journal goes last: it holds the lock. */
  remove(): void {
    for (const suffix of [PART, JOURNAL]) rmSync(`${this.state.base}.fits${suffix}`, { force: true });
  }

  /** The descriptors are gone even if closing reports an error, and a finished file has been synced before. */
  close(): void {
    for (const descriptor of [this.state.part, this.state.journal]) {
      try {
        closeSync(descriptor);
      } catch {}
    }
  }

  #header(): Buffer {
    const { layout, frames, dataSum, cards } = this.state;
    return primaryHeader(layout, frames, dataSum, cards);
  }

  /** For a header that has outgrown its room, and for a file that was removed and lives on only in our descriptor. */
  async #copy(): Promise<string> {
    const { part, layout } = this.state;
    const path = copyPathOf(this.state.base);
    mkdirSync(dirname(path), { recursive: true });
    const descriptor = openSync(path, "w");
    try {
      const header = this.#header();
      writeAll(descriptor, header, 0);
      this.writer.scan(part, layout.headerBytes, this.bytes - layout.headerBytes, {
        descriptor,
        position: header.length,
      });
      await syncFile(descriptor);
      return path;
    } catch (error) {
      rmSync(path, { force: true });
      throw error;
    } finally {
      closeSync(descriptor);
    }
  }
}

export function copyPathOf(base: string): string {
  return `${base}.fits.copy${PART}`;
}
