import type { Frame } from "envision-fgf";
import { addSum } from "../../src/fits/checksum.js";
import {
  CELL_BYTES,
  encodeFixedCells,
  FIXED_CELLS,
  rowBytesOf,
  tableBytesOf,
  tableHeader,
} from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, CARD_BYTES, paddedToBlock } from "../../src/fits/header.js";
import type { PixelWriter } from "../../src/fits/pixel-writer.js";
import { padToBlock, writeAll } from "../../src/fits/pixel-writer.js";
import type { FitsRecording } from "./layout.js";
import { extensionHeader, primaryHeader, strideOf } from "./layout.js";

const ROWS_PER_WRITE = 1024;

/** Writes a FITS recording into the file that the recorder gives it. */
export class FitsWriter {
  /** The checksum of the first `#summedFrames`, and that of one fewer: the journal may have failed to take the last. */
  #sum = 0;
  #sumBefore = 0;
  #summedFrames: number;
  /** BUNIT once more, for the extensions of an MEF. */
  readonly #unitCard: string;

  /** The file may have frames already, after a crash. */
  constructor(
    private readonly file: FitsRecording,
    private readonly pixels: PixelWriter,
  ) {
    const { format, headerBytes } = file.layout;
    this.#unitCard = file.cards.find((card) => card.startsWith("BUNIT ") && card.length === CARD_BYTES) ?? "";
    this.#summedFrames = file.frames;
    if (format !== "MEF") this.#sum = pixels.scan(file.descriptor, headerBytes, file.frames * strideOf(file));
  }

  /** Cards that fit the header's room are written now, so that a crash keeps them. The others wait for the end. */
  writeHeader(): void {
    this.file.replaceStart(this.file.layout.headerBytes, primaryHeader(this.file, this.#dataSum));
  }

  append(frame: Frame): void {
    const { file } = this;
    const { descriptor, bytes: position } = file;
    const isExtension = file.layout.format === "MEF";
    const pixelsPosition = isExtension ? position + BLOCK_BYTES : position;
    const sum = this.pixels.write(descriptor, pixelsPosition, frame.address, frame.byteLength, frame.pixelType);
    if (isExtension) {
      writeAll(descriptor, extensionHeader(frame, file.frames + 1, sum, this.#unitCard), position);
      padToBlock(descriptor, pixelsPosition + frame.byteLength);
    }
    this.#sumBefore = this.#dataSum;
    this.#sum = addSum(this.#sumBefore, sum, position);
    this.#summedFrames = file.frames + 1;
    file.bytes += strideOf(file);
  }

  /** Adds the table FRAMES, and says in the header how many frames there are. */
  close(): void {
    const { file } = this;
    padToBlock(file.descriptor, file.bytes);
    const tablePosition = paddedToBlock(file.bytes);
    const rowsPosition = tablePosition + tableBytesOf(file, 0);
    file.bytes = rowsPosition;
    this.#writeRows();
    const rowSum = this.pixels.scan(file.descriptor, rowsPosition, file.bytes - rowsPosition);
    writeAll(file.descriptor, tableHeader(file, file.frames, rowSum), tablePosition);
    padToBlock(file.descriptor, file.bytes);
    this.writeHeader();
  }

  get #dataSum(): number {
    return this.#summedFrames > this.file.frames ? this.#sumBefore : this.#sum;
  }

  #writeRows(): void {
    const { file } = this;
    const rowBytes = rowBytesOf(file);
    const chunk = new DataView(new ArrayBuffer(rowBytes * Math.min(file.frames, ROWS_PER_WRITE)));
    let at = 0;
    for (const row of file.rows()) {
      encodeFixedCells(chunk, row, at);
      for (let column = 0; column < row.values.length; column++)
        chunk.setFloat64(at + CELL_BYTES * (FIXED_CELLS + column), row.values[column]);
      at = (at + rowBytes) % chunk.byteLength;
      if (at === 0) file.write(chunk);
    }
    file.write(new Uint8Array(chunk.buffer, 0, at));
  }
}
