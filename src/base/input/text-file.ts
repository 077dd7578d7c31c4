import { closeSync, openSync, readSync } from "node:fs";
import { fileProblemOf, UserError } from "../errors.js";
import { MIB } from "../pixels.js";

export const MAX_TEXT_BYTES = MIB;

/** Reads a file that a person wrote: UTF-8 or UTF-16, with any line ending. Comments may be in any encoding. */
export function readTextFile(path: string): string {
  const bytes = readStart(path, MAX_TEXT_BYTES + 1);
  if (bytes.length > MAX_TEXT_BYTES) throw new UserError(`${path} is larger than the 1 MiB that a text file may be`);
  const text = decode(bytes).replace(/\r\n?/g, "\n");
  const garbled = text.split("\n").findIndex((line) => line.replace(/(^|\s)#.*/, "").includes("\ufffd"));
  if (garbled >= 0)
    throw new UserError(`${path}:${garbled + 1}: this line is not UTF-8; save the file in that encoding`);
  return text;
}

/** By reading, not by asking for the size: pipes and devices have none. */
function readStart(path: string, limitBytes: number): Uint8Array {
  const buffer = new Uint8Array(limitBytes);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    let length = 0;
    for (let count = -1; count !== 0 && length < limitBytes; length += count) {
      count = readSync(descriptor, buffer, length, limitBytes - length, null);
    }
    return buffer.subarray(0, length);
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${fileProblemOf(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 still shows: these files begin with an ASCII character.
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}
