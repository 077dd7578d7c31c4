import { createRequire } from "node:module";
import { messageOf, UserError } from "../../base/errors.js";
import { describeBytes, MIB } from "../../base/pixels.js";
import { type ByteSource, memorySource } from "../input/byte-source.js";

export const BZIP2_MAGIC = "BZh";

/** The library unpacks only all at once. More than this would take longer than a camera may take to start. */
const MAX_CONTENT_BYTES = 256 * MIB;

interface Bunzip {
  decode(input: object, output: { writeByte(byte: number): void }, isMultistream: boolean): void;
}

/** The packed bytes as the library reads them. By itself it would read zeros beyond their end. */
function inputOf(packed: Buffer): object {
  let position = 0;
  const readByte = (): number => {
    if (position >= packed.length) throw new UserError("it is truncated: its bzip2 data stops short");
    return packed[position++];
  };
  return {
    readByte,
    eof: () => position >= packed.length,
    read(target: Buffer, offset: number, length: number): number {
      for (let index = 0; index < length; index++) target[offset + index] = readByte();
      return length;
    },
  };
}

/** The content of a bzip2 file, in memory. Closing it closes `file`. */
export function openBzip2Source(file: ByteSource): ByteSource {
  const tooLarge = new UserError(
    `its bzip2 data holds more than ${describeBytes(MAX_CONTENT_BYTES)}; unpack it with bunzip2`,
  );
  if (file.size > MAX_CONTENT_BYTES) throw tooLarge;
  const packed = Buffer.allocUnsafe(file.size);
  file.read(packed, 0);
  // Pages that are never written cost no memory.
  const content = Buffer.allocUnsafeSlow(MAX_CONTENT_BYTES);
  let size = 0;
  const writeByte = (byte: number): void => {
    if (size === MAX_CONTENT_BYTES) throw tooLarge;
    content[size++] = byte;
  };
  try {
    // Loaded on use, since every worker imports this module.
    (createRequire(import.meta.url)("seek-bzip") as Bunzip).decode(inputOf(packed), { writeByte }, true);
  } catch (error) {
    throw error instanceof UserError ? error : new Error(`its bzip2 data is corrupt: ${messageOf(error)}`);
  }
  return memorySource(Buffer.from(content.subarray(0, size)), file);
}
