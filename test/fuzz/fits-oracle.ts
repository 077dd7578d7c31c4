import { byteLengthOf } from "../../src/base/pixels.js";
import { FitsImage } from "../../src/fits/input/image-reader.js";
import { Arena } from "../../src/kernels/arena.js";
import { GuardedMemory } from "./guarded-memory.js";
import type { Picture } from "./inputs/fits-file.js";
import { ensure } from "./target.js";

/** No file that is made here has the bytes for a larger plane, however well they are compressed. */
const MAX_PLANE_BYTES = 128 * 2 ** 20;
const MAX_PLANES_READ = 12;

const arena = new Arena();
const memory = new GuardedMemory(arena, MAX_PLANE_BYTES);

/** Reads the first planes and the last, each over two backgrounds. */
export function checkImage(path: string, expected?: Picture, hdu?: string): void {
  const image = FitsImage.open(path, arena, hdu);
  try {
    const { width, height, planes, pixelType } = image;
    const isSize = (size: number): boolean => Number.isSafeInteger(size) && size > 0;
    ensure([width, height, planes].every(isSize), `an image has no valid size: ${width} x ${height} x ${planes}`);
    ensure(byteLengthOf(image) <= MAX_PLANE_BYTES, "a plane is larger than its file can hold");
    const count = width * height;
    ensure(!expected || (width === expected.axes[0] && count * planes === expected.values.length), "the size is wrong");
    for (let step = 1; step <= Math.min(planes, MAX_PLANES_READ); step++) {
      const plane = step === MAX_PLANES_READ ? planes - 1 : step - 1;
      ensure(
        readOver(image, plane, 0).equals(readOver(image, plane, 0x55)),
        "a plane depends on what was there before",
      );
      if (!expected) continue;
      const isRight = (value: number, index: number): boolean =>
        Math.abs(value - expected.values[plane * count + index]) <= expected.tolerance;
      ensure([...arena.pixelsAt(pixelType, memory.address, count)].every(isRight), "a plane has wrong pixels");
    }
  } finally {
    image.close();
  }
}

function readOver(image: FitsImage, plane: number, filler: number): Buffer {
  memory.reset(byteLengthOf(image), filler);
  try {
    image.readPlane(plane, memory.address);
  } finally {
    memory.check();
  }
  return memory.content;
}
