import { type PixelType, UserError } from "envision-fgf";

export interface PixelFormat {
  /** In GenICam's pixel format naming convention. */
  code: number;
  pixelType: PixelType;
}

/** From the narrowest to the widest. */
const FORMATS = new Map<string, PixelFormat>([
  ["Mono8", { code: 0x01080001, pixelType: "uint8" }],
  ["Mono10", { code: 0x01100003, pixelType: "uint16" }],
  ["Mono12", { code: 0x01100005, pixelType: "uint16" }],
  ["Mono14", { code: 0x01100025, pixelType: "uint16" }],
  ["Mono16", { code: 0x01100007, pixelType: "uint16" }],
]);

function usableOf(offered: string[]): string[] {
  const usable = [...FORMATS.keys()].filter((name) => offered.includes(name));
  if (usable.length > 0) return usable;
  throw new UserError(`the camera has none of ${[...FORMATS.keys()].join(", ")}, but only ${offered.join(", ")}`);
}

/** `offered` are the camera's formats. */
export function pixelFormatOf(name: string, offered: string[]): PixelFormat {
  const format = FORMATS.get(name);
  if (format) return format;
  throw new UserError(
    `the pixel format ${name} is not supported: set PixelFormat to ${usableOf(offered).join(" or ")}`,
  );
}

export function widestPixelType(offered: string[]): PixelType {
  return pixelFormatOf(usableOf(offered).at(-1) as string, offered).pixelType;
}
