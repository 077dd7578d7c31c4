import type { Frame, FrameShape } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards } from "../../src/fits/cards.js";
import { BLOCK_BYTES, CARD_BYTES, paddedToBlock } from "../../src/fits/header.js";
import type { Format } from "./params.js";

const FIXED_COLUMNS = [
  { name: "FRAME", form: "K", comment: "Number of the frame; a gap is a frame left out" },
  { name: "TIME", form: "D", comment: "End of its exposure, Unix seconds, UTC" },
];
const CELL_BYTES = 8;
/** The last column, where the camera gives its own time. No result has this name, since theirs all have an underscore. */
export const CAMERA_TIME_COLUMN = "CAMTIME";

/** Where everything is in a recorded file. The journal holds this, and it is all that recovery needs. */
export interface Layout {
  format: Format;
  shape: FrameShape;
  /** Of the primary header, with its spare room. */
  headerBytes: number;
  /** The names of the columns of FRAMES after the fixed ones: the results, and perhaps the camera's time. */
  columns: string[];
}

/** From one frame to the next in the file. */
export function strideOf({ format, shape }: Pick<Layout, "format" | "shape">): number {
  return format === "MEF" ? BLOCK_BYTES + paddedToBlock(byteLengthOf(shape)) : byteLengthOf(shape);
}

export function hasCameraTime({ columns }: Layout): boolean {
  return columns.at(-1) === CAMERA_TIME_COLUMN;
}

export function rowBytesOf({ columns }: Layout): number {
  return CELL_BYTES * (FIXED_COLUMNS.length + columns.length);
}

/** Of FRAMES, with its header. */
export function tableBytesOf(layout: Layout, frames: number): number {
  const cardCount = 14 + 2 * (FIXED_COLUMNS.length + layout.columns.length);
  return paddedToBlock(cardCount * CARD_BYTES) + paddedToBlock(frames * rowBytesOf(layout));
}

export function fileBytesOf(layout: Layout, frames: number): number {
  return layout.headerBytes + paddedToBlock(frames * strideOf(layout)) + tableBytesOf(layout, frames);
}

export function primaryHeader(
  { format, shape, headerBytes }: Layout,
  frames: number,
  dataSum: number,
  cards: readonly string[],
): Buffer {
  const extend = formatCard("EXTEND", true);
  const structure =
    format === "MEF"
      ? [formatCard("BITPIX", 8), formatCard("NAXIS", 0), extend]
      : imageCards(shape, format === "Cube" ? frames : undefined, [extend]);
  const isContinued = cards.some((card) => card.startsWith("CONTINUE", CARD_BYTES));
  const convention = isContinued ? [formatCard("LONGSTRN", "OGIP 1.0", "Long strings go on in CONTINUE cards")] : [];
  return encodeSealedHeader(
    [formatCard("SIMPLE", true), ...structure, ...convention, ...cards],
    format === "MEF" ? 0 : dataSum,
    headerBytes,
  );
}

const EXTENSION_COUNTS = [formatCard("PCOUNT", 0), formatCard("GCOUNT", 1)];

/** One block. `version` counts the file's frames from 1. */
export function extensionHeader(frame: Frame, version: number, dataSum: number): Buffer {
  const cards = [
    formatCard("XTENSION", "IMAGE"),
    ...imageCards(frame, undefined, EXTENSION_COUNTS),
    formatCard("EXTNAME", "FRAME"),
    formatCard("EXTVER", version, "Its row in FRAMES"),
    ...exposureCards(frame.startSeconds, frame.exposureSeconds),
  ];
  return encodeSealedHeader(cards, dataSum);
}

export function tableHeader(layout: Layout, frames: number, dataSum: number): Buffer {
  const columns = [...FIXED_COLUMNS, ...layout.columns.map((name) => ({ name, form: "D", comment: "" }))];
  const cards = [
    formatCard("XTENSION", "BINTABLE"),
    formatCard("BITPIX", 8),
    formatCard("NAXIS", 2),
    formatCard("NAXIS1", rowBytesOf(layout)),
    formatCard("NAXIS2", frames),
    ...EXTENSION_COUNTS,
    formatCard("TFIELDS", columns.length),
    ...columns.flatMap(({ name, form, comment }, index) => [
      formatCard(`TTYPE${index + 1}`, name, comment),
      formatCard(`TFORM${index + 1}`, form),
    ]),
    formatCard("TUNIT2", "s"),
    ...(hasCameraTime(layout) ? [formatCard(`TUNIT${columns.length}`, "s")] : []),
    formatCard("EXTNAME", "FRAMES"),
  ];
  return encodeSealedHeader(cards, dataSum, tableBytesOf(layout, 0));
}

export function encodeRow(row: DataView, frame: Frame, results: Float64Array): void {
  row.setUint32(0, frame.number / 2 ** 32);
  row.setUint32(4, frame.number >>> 0);
  row.setFloat64(CELL_BYTES, frame.timeSeconds);
  for (let index = 0; index < results.length; index++)
    row.setFloat64(CELL_BYTES * (FIXED_COLUMNS.length + index), results[index]);
  const end = CELL_BYTES * (FIXED_COLUMNS.length + results.length);
  if (end < row.byteLength) row.setFloat64(end, frame.cameraTimeSeconds);
}
