import { readSync } from "node:fs";
import type { Frame } from "envision-fgf";
import { encodeSealedHeader, formatCommentary } from "../../src/fits/cards.js";
import { addSum } from "../../src/fits/checksum.js";
import {
  CELL_BYTES,
  encodeFixedCells,
  FIXED_CELLS,
  rowBytesOf,
  tableBytesOf,
  tableHeader,
} from "../../src/fits/frames-table.js";
import { Header, paddedToBlock, splitKeywords } from "../../src/fits/header.js";
import { mergeCards } from "../../src/fits/keywords.js";
import type { PixelWriter } from "../../src/fits/pixel-writer.js";
import { padToBlock, writeAll } from "../../src/fits/pixel-writer.js";
import type { FitsRecording } from "./layout.js";
import {
  extensionBytesOf,
  extensionCards,
  fitsExtension,
  imageCardsAmong,
  isWcsCard,
  primaryHeader,
  strideOf,
} from "./layout.js";

const ROWS_PER_WRITE = 1024;
const NO_ROOM = formatCommentary("COMMENT", "The keywords of the images came too late to fit into their extensions.");

/** Writes a FITS recording into the file that the recorder gives it. */
export class FitsWriter {
  /** The checksum of the first `#summedFrames`, and that of one fewer: the journal may have failed to take the last. */
  #sum = 0;
  #sumBefore = 0;
  #summedFrames: number;
  /** What each extension of an MEF gets of the keywords that the file began with. */
  readonly #imageCards: string[];

  /** The file may have frames already, after a crash. */
  constructor(
    private readonly file: FitsRecording,
    private readonly pixels: PixelWriter,
    private readonly onProgress: () => void,
  ) {
    const { format, headerBytes } = file.layout;
    this.#imageCards = imageCardsAmong(file.cards);
    this.#summedFrames = file.frames;
    if (format !== "MEF") this.#sum = pixels.scan(file.descriptor, headerBytes, file.frames * strideOf(file));
  }

  /** Cards that fit the header's room are written now, so that a crash keeps them. The others wait for the end. */
  writeHeader(cards = this.file.cards): void {
    this.file.replaceStart(this.file.layout.headerBytes, primaryHeader(this.file, cards, this.#dataSum));
  }

  append(frame: Frame): void {
    const { file } = this;
    const { descriptor, bytes: position } = file;
    const isExtension = file.layout.format === "MEF";
    const pixelsPosition = isExtension ? position + extensionBytesOf(file.layout) : position;
    const sum = this.pixels.write(descriptor, pixelsPosition, frame.address, frame.byteLength, frame.pixelType);
    if (isExtension) {
      const cards = [...extensionCards(frame, file.frames + 1), ...this.#imageCards];
      writeAll(descriptor, encodeSealedHeader(cards, sum, pixelsPosition - position), position);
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
    this.writeHeader(file.layout.format === "MEF" ? this.#moveImageCards() : file.cards);
  }

  /** Gives every extension the image's keywords as they now stand, and returns the cards for the primary header. */
  #moveImageCards(): readonly string[] {
    const { file } = this;
    const { descriptor, layout } = file;
    const wanted = imageCardsAmong(file.cards);
    if (!fitsExtension(wanted, layout)) return [...file.cards, NO_ROOM];
    const header = Buffer.alloc(extensionBytesOf(layout));
    // The last is mended last, so if it is right they all are, also after a crash in this loop.
    const positionOf = (index: number): number => layout.headerBytes + index * strideOf(file);
    const read = (index: number): string =>
      header.toString("latin1", 0, readSync(descriptor, header, 0, header.length, positionOf(index)));
    const isUpToDate = read(file.frames - 1).includes(wanted.join(""));
    for (let index = 0; index < file.frames && !isUpToDate; index++) {
      const cards = splitKeywords(read(index));
      const own = cards.slice(
        0,
        cards.findIndex((card) => card.startsWith("DATASUM ")),
      );
      const dataSum = Number(new Header(cards).get("DATASUM"));
      writeAll(descriptor, encodeSealedHeader(mergeCards(own, wanted), dataSum, header.length), positionOf(index));
      this.onProgress();
    }
    return file.cards.filter((card) => !isWcsCard(card));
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
