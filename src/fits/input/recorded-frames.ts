// What a file says of its frames beside their pixels, so that they can go through a pipeline again as they came.
import { BAYER_PATTERNS, type BayerPattern } from "../../base/bayer.js";
import { UserError } from "../../base/errors.js";
import { type ChipPlace, UPRIGHT } from "../../base/geometry.js";
import { parseIsoTime } from "../../base/input/iso-time.js";
import type { FrameColumns } from "../frames-table.js";
import { type CardValue, Header } from "../header.js";
import { isLiteralCard, keywordOf } from "../keywords.js";
import { placeIn } from "../place-cards.js";
import type { FitsFile } from "./fits-file.js";
import type { FitsImage } from "./image-reader.js";

export interface FrameFacts extends ChipPlace {
  /** This field and the next are NaN where the file does not say. */
  exposureSeconds: number;
  startSeconds: number;
  bayerPattern: BayerPattern | undefined;
  unit: string | undefined;
  chip: { width: number; height: number } | undefined;
}

const UNPLACED = { offsetX: 0, offsetY: 0, binX: 1, binY: 1 };

/** `image` is the file's first. Its own header wins over the primary one. */
export function factsOf(file: FitsFile, image: FitsImage): FrameFacts {
  const header = new Header([image.header, ...file.headers].flatMap(({ cards }) => cards));
  const ours = (name: string): CardValue | undefined =>
    [...header.entries()].find(
      ([keyword]) => /^ESO \S+ /.test(keyword) && keyword.replace(/^ESO \S+ /, "") === name,
    )?.[1];
  const place = placeIn(header, image.width, image.height);
  const exposure = header.get("EXPTIME");
  const width = ours("CHIP NX");
  const height = ours("CHIP NY");
  const date = header.text("DATE-OBS") ?? "";
  return {
    ...(place ?? UNPLACED),
    orientation: ours("WIN AXES") === "NONE" ? undefined : (place?.orientation ?? UPRIGHT),
    exposureSeconds: typeof exposure === "number" ? exposure : Number.NaN,
    startSeconds: (date.includes("T") && parseIsoTime(date)) || Number.NaN,
    bayerPattern: BAYER_PATTERNS.find((pattern) => pattern === header.get("BAYERPAT")),
    unit: header.text("BUNIT"),
    chip: [width, height].every((side) => Number.isInteger(side) && Number(side) > 0)
      ? { width: Number(width), height: Number(height) }
      : undefined,
  };
}

/** Undefined for a file without FRAMES. Throws if that has not a row for each of its frames. */
export function frameColumnsOf(file: FitsFile, frames: number): FrameColumns | undefined {
  const columns = file.readFrames();
  if (columns && columns.numbers.length !== frames)
    throw new UserError(`${file.path} has ${frames} frames, and its table FRAMES has ${columns.numbers.length} rows`);
  return columns;
}

/** What describes the old file's structure or its very pixels, or is written anew for each file. */
const NOT_INHERITED =
  /^(DATE|DATE-OBS|MJD-OBS|EXPTIME|CREATOR|TIMESYS|BUNIT|DATAM(IN|AX)|BAYERPAT|ROWORDER|FRAME|INHERIT|Z(?!D$)[A-Z0-9]+|ESO \S+ (WIN (STR[XY]|N[XY]|BIN[XY]|AXES)|CHIP N[XY]|REC ID))$/;
const WORLD_COORDINATES =
  /^(WCSAXES|C(TYPE|UNIT|RVAL|RPIX|DELT|ROTA)\d|(CD|PC|PV)\d+_\d+|[AB]P?_(ORDER|DMAX|\d+_\d+))[A-Z]?$/;

/** The cards that still hold for a file that is made from this one. `keepsPixelGrid` lets world coordinates stay. */
export function descriptiveCardsOf(file: FitsFile, keepsPixelGrid: boolean): string[] {
  const text = file.headers.flatMap(({ cards }) => cards).join("");
  return (text.match(/.{80}(CONTINUE.{72})*/gs) ?? []).filter((card) => {
    const keyword = keywordOf(card) ?? "";
    const isStale = NOT_INHERITED.test(keyword) || (!keepsPixelGrid && WORLD_COORDINATES.test(keyword));
    return !isStale && card.trim() !== "" && !/[^ -~]/.test(card) && isLiteralCard(card.slice(0, 80));
  });
}
