import { byteLengthOf } from "../../../src/base/pixels.js";
import { FitsImage } from "../../../src/fits/input/image-reader.js";
import { arena } from "./images.js";

const MAX_PLANE_BYTES = 2 ** 22;
const address = arena.allocate(MAX_PLANE_BYTES);

/** A view that the next call overwrites. */
export function planeOf(image, plane) {
  if (byteLengthOf(image) > MAX_PLANE_BYTES) throw new Error(`${image.path} was let through with a huge plane`);
  image.readPlane(plane, address);
  return arena.pixelsAt(image.pixelType, address, image.width * image.height);
}

export function read(path, hdu?) {
  const image = FitsImage.open(path, arena, hdu);
  try {
    const { width, height, planes, pixelType: type, hduIndex } = image;
    const values = Array.from({ length: planes }, (_, plane) => [...planeOf(image, plane)]).flat();
    return { hdu: hduIndex, width, height, planes, type, values };
  } finally {
    image.close();
  }
}
