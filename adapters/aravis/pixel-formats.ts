import { type BayerPattern, ParamError, type PixelType, UserError } from "envision-fgf";

export const PIXEL_FORMAT = "PixelFormat";

export interface PixelFormat {
  name: string;
  pixelType: PixelType;
  /** The bits of a pixel's value. */
  bits: number;
  /** The room that a pixel takes as the camera sends it. */
  sentBits: number;
  /** GenICam's `p` formats are a stream of bits, and GigE Vision's `Packed` ones have two pixels in three bytes. */
  packing?: "bits" | "pairs";
  bayerPattern?: BayerPattern;
}

const NAME = /^(?:Mono|Bayer(RG|GR|GB|BG))(?:(8|10|12|14|16)|(10|12)(p|Packed))$/;
const PATTERNS: Record<string, BayerPattern> = { RG: "RGGB", GR: "GRBG", GB: "GBRG", BG: "BGGR" };

function parseFormat(name: string): PixelFormat | undefined {
  const [isKnown, colours, plainBits, packedBits, suffix] = NAME.exec(name) ?? [];
  if (!isKnown) return undefined;
  const bits = Number(plainBits ?? packedBits);
  const common = { name, bits, pixelType: bits === 8 ? "uint8" : "uint16", bayerPattern: PATTERNS[colours] } as const;
  if (!suffix) return { ...common, sentBits: bits === 8 ? 8 : 16 };
  return suffix === "p"
    ? { ...common, sentBits: bits, packing: "bits" }
    : { ...common, sentBits: 12, packing: "pairs" };
}

function usableOf(offered: string[]): PixelFormat[] {
  const usable = offered.flatMap((name) => parseFormat(name) ?? []).sort((one, other) => one.bits - other.bits);
  if (usable.length > 0) return usable;
  throw new UserError(`the camera has no Mono or Bayer format of 8 to 16 bits, but only ${offered.join(", ")}`);
}

/** `offered` are the camera's formats. */
export function pixelFormatOf(name: string, offered: string[]): PixelFormat {
  const format = parseFormat(name);
  if (format) return format;
  const choices = usableOf(offered).map((each) => each.name);
  throw new ParamError(
    PIXEL_FORMAT,
    `the pixel format ${name} is not supported: set PixelFormat to ${choices.join(" or ")}`,
  );
}

export function widestPixelType(offered: string[]): PixelType {
  return usableOf(offered).some(({ pixelType }) => pixelType === "uint16") ? "uint16" : "uint8";
}

/** Throws if frames that come with this code and size would be unpacked to wrong values. */
export function checkPacking(
  { name, sentBits }: PixelFormat,
  code: number,
  { width, height }: { width: number; height: number },
  payloadBytes: number,
): void {
  // The third byte of a format's code is its bits for each pixel.
  const codedBits = (code >>> 16) & 0xff;
  if (codedBits !== sentBits)
    throw new UserError(
      `its ${name} has ${codedBits} bits a pixel, not the standard's ${sentBits}; choose another PixelFormat`,
    );
  const paddedBytes = Math.ceil((width * sentBits) / 8) * height;
  if (paddedBytes > Math.ceil((width * height * sentBits) / 8) && payloadBytes >= paddedBytes)
    throw new UserError(`it may pad its rows of ${width} pixels in ${name}; choose a width that is a multiple of 4`);
}
