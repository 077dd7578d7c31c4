import { freshContext, themeColour } from "../../../web/page/dom.js";
import { type Cuts, samplePixels } from "./cuts.js";
import type { Frame, Picture } from "./frame.js";

const SAMPLES = 20_000;
const MAX_BINS = 64;
/** How much is shown beyond each cut, as a part of the range between them. */
const MARGIN = 0.2;

/** Counts on a log scale, with a line at each cut. */
export function drawHistogram(
  canvas: HTMLCanvasElement,
  frame: Pick<Picture, "pixels"> & Pick<Frame, "pixelType">,
  cuts: Cuts,
): void {
  const context = freshContext(canvas);
  const { clientWidth: widthPx, clientHeight: heightPx } = canvas;
  const rangeAdu = Math.abs(cuts.high - cuts.low) || 1;
  const startAdu = Math.min(cuts.low, cuts.high) - MARGIN * rangeAdu;
  const spanAdu = (1 + 2 * MARGIN) * rangeAdu;
  // Integers in bins of a fractional width would make a comb.
  const binAdu = frame.pixelType.startsWith("float") ? spanAdu / MAX_BINS : Math.ceil(spanAdu / MAX_BINS);
  const counts = new Array<number>(MAX_BINS).fill(0);
  for (const value of samplePixels(frame.pixels, SAMPLES)) {
    const bin = Math.floor((value - startAdu) / binAdu);
    if (bin >= 0 && bin < MAX_BINS) counts[bin]++;
  }

  const pxPerAdu = widthPx / spanAdu;
  const tallest = Math.log1p(Math.max(1, ...counts));
  for (const [bin, count] of counts.entries()) {
    context.rect(bin * binAdu * pxPerAdu, heightPx, binAdu * pxPerAdu, (-0.9 * heightPx * Math.log1p(count)) / tallest);
  }
  context.fillStyle = themeColour("quiet");
  context.fill();
  context.fillStyle = themeColour("accent");
  for (const cut of [cuts.low, cuts.high]) context.fillRect(Math.round((cut - startAdu) * pxPerAdu), 0, 1, heightPx);
}
