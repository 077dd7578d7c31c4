import { type Device, type FrameShape, UserError } from "envision-fgf";

/** The largest frame of a source that cannot say it before its frames come. */
export function configuredChipOf({ width, height, pixelType = "uint16" }: Device): FrameShape {
  if (!width || !height)
    throw new UserError("a stream does not say how large its frames get: give the device a width and a height");
  return { width, height, pixelType };
}
