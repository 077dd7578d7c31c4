// What the actions that take a calibration have in common.
import {
  type Frame,
  type FrameActionContext,
  type FrameLayout,
  type PixelArray,
  UserError,
  writeFits,
  z,
} from "envision-fgf";
import { describeGeometry, geometryOf, isSameGeometry } from "../../src/base/geometry.js";
import { VERSION } from "../../src/base/package.js";
import { DEFAULT_CALIBRATION_FRAMES } from "../../src/base/protocol/actions.js";
import { isOtherExposure } from "../../src/calibration/exposure.js";
import { asciiOf } from "../../src/fits/keywords.js";

export const FRAMES_INPUT = z
  .int()
  .min(1)
  .max(1_000_000)
  .default(DEFAULT_CALIBRATION_FRAMES)
  .describe("Frames to combine");

/** Frames that were taken for a calibration. */
export interface Series extends FrameLayout {
  count: number;
  startSeconds: number;
  saturationAdu: number;
}

type Context = Pick<FrameActionContext, "frames" | "newFilePath" | "unit">;

function seriesOf(frame: Frame, count: number): Series {
  const { pixelType, exposureSeconds, startSeconds, saturationAdu } = frame;
  return { ...geometryOf(frame), pixelType, exposureSeconds, startSeconds, saturationAdu, count };
}

/** Adds frames to a collector that is made for the first of them. Throws if the later ones are not like it. */
export function collect<Collector extends { add(pixels: PixelArray): void }>(
  { frames }: Context,
  count: number,
  collectorFor: (series: Series) => Collector,
): [Series, Collector] {
  let taken: [Series, Collector] | undefined;
  for (const frame of frames(count)) {
    const series = taken?.[0] ?? seriesOf(frame, count);
    taken ??= [series, collectorFor(series)];
    if (!isSameGeometry(frame, series))
      throw new UserError(`the frames changed from ${describeGeometry(series)} to ${describeGeometry(frame)}`);
    if (isOtherExposure(series.exposureSeconds, frame.exposureSeconds))
      throw new UserError(`the exposure changed from ${series.exposureSeconds} to ${frame.exposureSeconds} s`);
    taken[1].add(frame.pixels);
  }
  return taken as [Series, Collector];
}

/** Writes an image that was made of the series, and returns its path. Its `unit` is by default that of the frames. */
export function save(context: Context, label: string, series: Series, pixels: PixelArray, unit = context.unit): string {
  const path = context.newFilePath(label);
  const keywords = {
    ...{ CREATOR: `envision-fgf ${VERSION}`, IMAGETYP: label.toUpperCase(), NCOMBINE: series.count },
    ...(unit && { BUNIT: asciiOf(unit) }),
  };
  writeFits(path, { ...series, pixelType: undefined, pixels, keywords });
  return path;
}
