// The window and the binning. GenICam counts in binned pixels, and the engine in unbinned ones.
import type { CameraSetup } from "envision-fgf";
import type { Features, Range } from "./features.js";

type Geometry = Omit<CameraSetup, "exposureSeconds" | "frameRateHz">;

/** Our names, and GenICam's. */
const AXES = [
  { offset: "offsetX", length: "width", bin: "binX", Offset: "OffsetX", Length: "Width", Bin: "BinningHorizontal" },
  { offset: "offsetY", length: "height", bin: "binY", Offset: "OffsetY", Length: "Height", Bin: "BinningVertical" },
] as const;

type Axis = (typeof AXES)[number];

export const GEOMETRY_FEATURES: string[] = AXES.flatMap(({ Offset, Length, Bin }) => [Offset, Length, Bin]);

function readOr(features: Features, name: string, fallback: number): number {
  return features.has(name) ? Number(features.read(name)) : fallback;
}

/** Leaves alone a feature that the camera lacks or has fixed. What it took is read back in any case. */
function offer(features: Features, name: string, value: number | string): void {
  if (features.isWritable(name)) features.write(name, value);
}

/** Whether the engine can make the wanted pixels of those that the camera has binned so. */
function suits(bin: number, wanted: Geometry, axis: Axis): boolean {
  return wanted[axis.bin] % bin === 0 && wanted[axis.offset] % bin === 0;
}

/** A camera that does not say how it bins may average, or skip pixels. */
function sums(features: Features, axis: Axis): boolean {
  const mode = `${axis.Bin}Mode`;
  return features.has(mode) && features.read(mode) === "Sum";
}

function binAsFarAsPossible(features: Features, wanted: Geometry, axis: Axis): void {
  if (wanted[axis.bin] === 1 || !features.isWritable(axis.Bin)) return;
  const mode = `${axis.Bin}Mode`;
  if (features.entries(mode).includes("Sum")) offer(features, mode, "Sum");
  if (!sums(features, axis)) return;
  const { min, max, step } = features.range(axis.Bin);
  for (let bin = Math.min(wanted[axis.bin], max); bin > 1; bin--) {
    if (!suits(bin, wanted, axis) || (bin - min) % step !== 0) continue;
    try {
      features.write(axis.Bin, bin);
      return;
    } catch {
      // A range cannot say "1, 2 or 4", so the camera refuses 3 only now.
    }
  }
}

/** The offsets limit the lengths, and the binning limits both. */
function reset(features: Features): void {
  for (const axis of AXES) offer(features, axis.Offset, 0);
  for (const axis of AXES) offer(features, axis.Bin, 1);
}

/** The smallest window that the camera can take around the pixels from `start` to before `end`; else the largest. */
function enclose(start: number, end: number, offsetStep: number, lengths: Range): [offset: number, length: number] {
  const { min, max, step } = lengths;
  for (let offset = start - (start % offsetStep); offset >= 0; offset -= offsetStep) {
    const length = min + Math.ceil(Math.max(0, end - offset - min) / step) * step;
    if (offset + length <= max) return [offset, length];
  }
  return [0, largestOf(lengths)];
}

function largestOf({ min, max, step }: Range): number {
  return max - ((max - min) % step);
}

const MOSAIC_CHANGERS = {
  ReverseX: 0,
  ReverseY: 0,
  DecimationHorizontal: 1,
  DecimationVertical: 1,
  BinningHorizontal: 1,
  BinningVertical: 1,
};

export const MOSAIC_FEATURES = Object.keys(MOSAIC_CHANGERS);

/** Whether the format's name is sure to give the mosaic. Only some cameras rename it when they mirror or thin the image. */
export function keepsMosaic(features: Features): boolean {
  return Object.entries(MOSAIC_CHANGERS).every(([name, neutral]) => readOr(features, name, neutral) === neutral);
}

/** What can be read out, which may be less than the sensor. It undoes the camera's offsets and binning. */
export function measureChip(features: Features): { width: number; height: number } {
  reset(features);
  const [width, height] = AXES.map((axis) => largestOf(features.range(axis.Length)));
  return { width, height };
}

/**
 * Returns what the camera took: the wanted window or one around it, and a binning that divides the wanted one.
 * Cameras differ in what an odd offset or binning does to a mosaic, so for one both are left to the engine.
 */
export function applyGeometry(features: Features, wanted: Geometry, isMosaic: boolean): Geometry {
  reset(features);
  if (!isMosaic) for (const axis of AXES) binAsFarAsPossible(features, wanted, axis);
  // Some cameras tie one axis's binning to the other's.
  const isUsable = (axis: Axis): boolean => {
    const bin = readOr(features, axis.Bin, 1);
    return bin === 1 || (suits(bin, wanted, axis) && sums(features, axis));
  };
  if (!AXES.every(isUsable)) reset(features);
  const taken = { ...wanted };
  for (const axis of AXES) {
    const bin = readOr(features, axis.Bin, 1);
    const start = Math.floor(wanted[axis.offset] / bin);
    const end = start + Math.floor(wanted[axis.length] / bin);
    const lengths = features.range(axis.Length);
    // At full length a camera may lock its offset, or hide it.
    offer(features, axis.Length, lengths.min);
    const offsetStep = features.isWritable(axis.Offset) ? features.range(axis.Offset).step : Number.POSITIVE_INFINITY;
    const [offset, length] = enclose(
      start,
      end,
      isMosaic && offsetStep % 2 === 1 ? 2 * offsetStep : offsetStep,
      lengths,
    );
    offer(features, axis.Length, length);
    offer(features, axis.Offset, offset);
    taken[axis.bin] = bin;
    taken[axis.offset] = bin * readOr(features, axis.Offset, 0);
    taken[axis.length] = bin * Number(features.read(axis.Length));
  }
  return taken;
}
