import { fstatSync, readSync } from "node:fs";
import { z } from "envision-fgf";
import { MIB } from "../../src/base/pixels.js";
import { imageCards } from "../../src/fits/cards.js";
import { tableBytesOf, tableHeader } from "../../src/fits/frames-table.js";
import { type Hdu, readHdus } from "../../src/fits/hdu.js";
import { BLOCK_BYTES, Header, splitKeywords } from "../../src/fits/header.js";
import { openFileSource } from "../../src/fits/input/byte-source.js";
import type { FitsRecording } from "./layout.js";
import { extensionBytesOf, FORMATS, strideOf } from "./layout.js";

const STRUCTURAL = /^(SIMPLE|BITPIX|NAXIS\d*|EXTEND|BSCALE|BZERO|LONGSTRN|DATASUM|CHECKSUM|END|) *$/;
/** Anything else is damage, such as the zeros that a power cut leaves. */
const SOUND_CARD = /^(COMMENT |HISTORY |HIERARCH | {8}|(?=.{8}= )[A-Z0-9_-]+ *= )[ -~]*$/;

/** The cards of a header that say more than its structure, each with its continuation. */
function readCards(descriptor: number, headerBytes: number): string[] {
  const header = Buffer.alloc(headerBytes);
  readSync(descriptor, header, 0, headerBytes, 0);
  return splitKeywords(header.toString("latin1")).filter(
    (card) =>
      SOUND_CARD.test(card) && card.trim() !== "" && (card.startsWith(" ") || !STRUCTURAL.test(card.slice(0, 8))),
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
function checkLayout({ path, shape, layout }: FitsRecording): void {
  const { format, headerBytes } = layout;
  const [primary, extension] = leadingHdus(path, format === "MEF" ? 2 : 1);
  if (!primary) return;
  const image = format === "MEF" ? extension : primary;
  const expected = new Header(imageCards(shape, format === "Cube" ? 0 : undefined));
  const differs = (keyword: string): boolean => image.header.get(keyword) !== expected.get(keyword);
  const isOtherImage = image && ["BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "BZERO"].some(differs);
  const isMisplaced =
    primary.dataPosition !== headerBytes ||
    (extension && extension.dataPosition !== headerBytes + extensionBytesOf(layout));
  if (isMisplaced || (format === "MEF") !== (primary.axes.length === 0) || isOtherImage) {
    throw new Error("its journal and its header disagree, so one of them is damaged");
  }
}

const headerSize = z
  .int()
  .min(1)
  .max(64 * MIB)
  .multipleOf(BLOCK_BYTES);
const layoutSchema = z.object({
  format: z.enum(FORMATS),
  headerBytes: headerSize,
  extensionBytes: headerSize.optional(),
});

/** Checks what a crash has left, and finds its whole frames and its keywords. */
export function inspectInterrupted(file: FitsRecording): void {
  // A table's header that outgrew its room would run into the rows.
  const hasSoundTable = tableHeader(file, 0, 0).length === tableBytesOf(file, 0);
  if (!hasSoundTable || !layoutSchema.safeParse(file.layout).success) throw new Error("its journal is damaged");
  checkLayout(file);
  const { headerBytes } = file.layout;
  file.frames = Math.min(file.frames, Math.floor((fstatSync(file.descriptor).size - headerBytes) / strideOf(file)));
  file.bytes = headerBytes + file.frames * strideOf(file);
  file.cards = readCards(file.descriptor, headerBytes);
}
