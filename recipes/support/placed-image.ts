import type { PixelType } from "envision-fgf";
import { PIXEL_TYPES } from "../../src/base/pixels.js";
import type { LoadedImage } from "./image-file.js";
import type { Scratch } from "./scratch.js";

/** An image with a copy in the arena, where kernels can read it. `pixelType` is that of the copy. */
export interface PlacedImage extends LoadedImage {
  address: number;
}

/** Overwrites what `place` held. */
export function placeImage(image: LoadedImage, pixelType: PixelType, place: Scratch): PlacedImage {
  const address = place.reserve(image.pixels.length * PIXEL_TYPES[pixelType].bytes);
  const pixels = place.arena.pixelsAt(pixelType, address, image.pixels.length);
  pixels.set(image.pixels);
  return { ...image, pixelType, address, pixels };
}
