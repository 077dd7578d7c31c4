import type { Exposure, FrameShape, Orientation } from "./pixels.js";

export const ORIENTATIONS: readonly Orientation[] = Array.from({ length: 8 }, (_, bits) =>
  Object.freeze({ reversesX: (bits & 1) !== 0, reversesY: (bits & 2) !== 0, swapsAxes: (bits & 4) !== 0 }),
);

export const UPRIGHT = ORIENTATIONS[0];

export function orientationIndexOf(reversesX: boolean, reversesY: boolean, swapsAxes: boolean): number {
  return (reversesX ? 1 : 0) + (reversesY ? 2 : 0) + (swapsAxes ? 4 : 0);
}

/** As in FITS, the centre of the first pixel is (1, 1). */
export interface Position {
  x: number;
  y: number;
}

/** The part of the chip that an image shows. Offsets and binning are along the chip's axes. */
export interface ChipPlace extends Omit<Exposure, "exposureSeconds"> {
  /** Undefined for a frame that is no image of the chip, such as one of slopes. */
  orientation: Orientation | undefined;
}

/** An image's size and its place on the chip. */
export type Geometry = Pick<FrameShape, "width" | "height"> & ChipPlace;

/** What is known of frames before they come. */
export interface FrameLayout extends FrameShape, Exposure, ChipPlace {}

/** The frames that a setup of the camera would bring to a stage. */
export interface ComingFrames extends FrameLayout {
  /** False where this is only a guess: behind a stream, or behind a recipe that has no `outputPlace`. */
  readonly isCertain: boolean;
}

/** Maps a position in the image to unbinned chip pixels. `target` may be `position` itself. */
export function toChip(image: Readonly<Geometry>, { x, y }: Readonly<Position>, target: Position): Position {
  const { orientation, width, height } = image;
  if (!orientation) return nowhere(target);
  const { reversesX, reversesY, swapsAxes } = orientation;
  const across = swapsAxes ? y : x;
  const down = swapsAxes ? x : y;
  const column = reversesX ? (swapsAxes ? height : width) + 1 - across : across;
  const row = reversesY ? (swapsAxes ? width : height) + 1 - down : down;
  target.x = image.offsetX + (column - 0.5) * image.binX + 0.5;
  target.y = image.offsetY + (row - 0.5) * image.binY + 0.5;
  return target;
}

/** The inverse of `toChip`. */
export function fromChip(image: Readonly<Geometry>, { x, y }: Readonly<Position>, target: Position): Position {
  const { orientation, width, height } = image;
  if (!orientation) return nowhere(target);
  const { reversesX, reversesY, swapsAxes } = orientation;
  const column = (x - 0.5 - image.offsetX) / image.binX + 0.5;
  const row = (y - 0.5 - image.offsetY) / image.binY + 0.5;
  const across = reversesX ? (swapsAxes ? height : width) + 1 - column : column;
  const down = reversesY ? (swapsAxes ? width : height) + 1 - row : row;
  target.x = swapsAxes ? down : across;
  target.y = swapsAxes ? across : down;
  return target;
}

function nowhere(target: Position): Position {
  target.x = target.y = Number.NaN;
  return target;
}

export function geometryOf({ width, height, offsetX, offsetY, binX, binY, orientation }: Geometry): Geometry {
  return { width, height, offsetX, offsetY, binX, binY, orientation };
}

export function isSameGeometry(one: Readonly<Geometry>, other: Readonly<Geometry>): boolean {
  return (
    one.width === other.width &&
    one.height === other.height &&
    one.offsetX === other.offsetX &&
    one.offsetY === other.offsetY &&
    one.binX === other.binX &&
    one.binY === other.binY &&
    // By their fields, since an orientation may be a copy from another thread.
    one.orientation?.reversesX === other.orientation?.reversesX &&
    one.orientation?.reversesY === other.orientation?.reversesY &&
    one.orientation?.swapsAxes === other.orientation?.swapsAxes
  );
}

export function describeGeometry({ width, height, offsetX, offsetY, binX, binY }: Geometry): string {
  return `${width} x ${height} at (${offsetX}, ${offsetY}), binned ${binX} x ${binY}`;
}
