import type { BayerPattern } from "./bayer.js";
import type { Position } from "./geometry.js";
import type { Exposure, FrameShape, Orientation, PixelArray, PixelType } from "./pixels.js";

/**
 * One image and what is known about it. A frame is borrowed: it and its pixels belong to the engine, and hold
 * another image soon after the call that was given them.
 */
export interface Frame extends Readonly<FrameShape>, Readonly<Exposure> {
  /** From 0 since the process started. A frame that was lost or skipped leaves a gap. */
  readonly number: number;
  /** The end of the exposure, in Unix seconds (UTC). */
  readonly timeSeconds: number;
  /** The start of the exposure; in a frame that was made of several, of the first. */
  readonly startSeconds: number;
  /** The camera's own timestamp, in seconds on its own clock. NaN where the adapter gives none. */
  readonly cameraTimeSeconds: number;
  /** The level from which a pixel is saturated. Unless something knows a lower one, it is the limit of the type. */
  readonly saturationAdu: number;
  /** @internal Of an image with each pixel's own level of saturation, or 0. */
  readonly levelsAddress: number;
  /** The colours of the first 2 x 2 pixels of a raw mosaic. A recipe's new or changed frame has none until it says so. */
  readonly bayerPattern: BayerPattern | undefined;
  /** How it has been flipped and turned. Undefined for a frame that is no image of the chip, such as one of slopes. */
  readonly orientation: Orientation | undefined;
  /** Maps a position in the frame to unbinned chip pixels. With a `target`, it allocates nothing. */
  toChip(position: Readonly<Position>, target?: Position): Position;
  /** Maps a position in unbinned chip pixels to the frame. */
  fromChip(position: Readonly<Position>, target?: Position): Position;
  /** Row by row from the first FITS pixel. A view of shared memory, not a copy. */
  readonly pixels: PixelArray;
  readonly byteLength: number;
  /** @internal When the camera delivered it, on this host's clock. */
  readonly arrivalSeconds: number;
  /** @internal Of the pixels, in the arena. */
  readonly address: number;
}

/** A frame that a plugin fills. */
export interface WritableFrame extends Frame {
  number: number;
  timeSeconds: number;
  startSeconds: number;
  cameraTimeSeconds: number;
  saturationAdu: number;
  /** @internal Set it after `saturationAdu`, which clears it. */
  levelsAddress: number;
  /** @internal Each of its pixels is the sum of so many, and is sure to be saturated only if all of them are. */
  sumSaturation(pixels: number): void;
  bayerPattern: BayerPattern | undefined;
  orientation: Orientation | undefined;
  exposureSeconds: number;
  offsetX: number;
  offsetY: number;
  binX: number;
  binY: number;
  /** Throws if the frame would be larger than the plugin said that its frames can be. */
  reshape(width: number, height: number, pixelType: PixelType): void;
  /** @internal Shows pixels that stay unchanged elsewhere in the arena, in place of the frame's own. */
  lend(address: number): void;
}
