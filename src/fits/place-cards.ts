// The cards that say where on the chip an image was taken.
import { type ChipPlace, type Geometry, ORIENTATIONS } from "../base/geometry.js";
import type { Orientation } from "../base/pixels.js";
import { formatCard } from "./cards.js";
import type { Header } from "./header.js";

const NOT_OF_THE_CHIP = "NONE";

/** The chip's axes along which the image's first and second axes run, such as "+X+Y" or "-Y+X". */
function axesOf({ reversesX, reversesY, swapsAxes }: Orientation): string {
  const x = reversesX ? "-X" : "+X";
  const y = reversesY ? "-Y" : "+Y";
  return swapsAxes ? y + x : x + y;
}

/** An image that has no member `orientation` at all gets no card for it. */
export function placeCards(image: Omit<Geometry, "orientation"> & Partial<Geometry>, prefix: string): string[] {
  const axes = image.orientation ? axesOf(image.orientation) : NOT_OF_THE_CHIP;
  const card = (name: string, value: string | number, comment: string): string =>
    formatCard(`ESO ${prefix.toUpperCase()} WIN ${name}`, value, comment);
  return [
    card("STRX", image.offsetX + 1, "First column on the chip, from 1"),
    card("STRY", image.offsetY + 1, "First row on the chip, from 1"),
    card("NX", image.width, "Columns after binning"),
    card("NY", image.height, "Rows after binning"),
    card("BINX", image.binX, "Binning of columns"),
    card("BINY", image.binY, "Binning of rows"),
    ...("orientation" in image ? [card("AXES", axes, "The chip's axes along ours")] : []),
  ];
}

/**
 * The place that a header states, with no orientation if it does not say. One that gives another size than the
 * image's states none, since the image has been cut since, or has an overscan.
 */
export function placeIn(header: Header, width: number, height: number): ChipPlace | undefined {
  const [first] = [...header.entries()].find(([keyword]) => /^ESO \S+ WIN1? STRX$/.test(keyword)) ?? [];
  if (!first) return undefined;
  const cardValue = (name: string): unknown => header.get(first.replace(/STRX$/, name));
  const numbers = ["STRX", "STRY", "BINX", "BINY"].map(cardValue) as number[];
  const isWhole = numbers.every((value) => Number.isInteger(value) && value >= 1);
  if (!isWhole || cardValue("NX") !== width || cardValue("NY") !== height || cardValue("AXES") === NOT_OF_THE_CHIP)
    return undefined;
  const [startX, startY, binX, binY] = numbers;
  const orientation = ORIENTATIONS.find((each) => axesOf(each) === cardValue("AXES"));
  return { offsetX: startX - 1, offsetY: startY - 1, binX, binY, orientation };
}
