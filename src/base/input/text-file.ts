import { closeSync, openSync, readSync } from "node:fs";
import { fileProblemOf, UserError } from "../errors.js";
import { MIB } from "../pixels.js";

export const MAX_TEXT_BYTES = MIB;

const STANDARD_INPUT = 0;

/** Reads a file that a person wrote: UTF-8 or UTF-16, with any line ending. Comments may be in any encoding. */
export function readTextFile(file: string | typeof STANDARD_INPUT, maxBytes = MAX_TEXT_BYTES): string {
  const path = file === STANDARD_INPUT ? "the standard input" : file;
  let bytes: Uint8Array;
  try {
    bytes = readStart(file, maxBytes + 1);
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${fileProblemOf(error)}`);
  }
  if (bytes.length > maxBytes)
    throw new UserError(`${path} is larger than the ${maxBytes / MIB} MiB that a text file may be`);
  const text = decode(bytes).replace(/\r\n?/g, "\n");
  const garbled = text.split("\n").findIndex((line) => line.replace(/(^|\s)#.*/, "").includes("\ufffd"));
  if (garbled >= 0)
    throw new UserError(`${path}:${garbled + 1}: this line is not UTF-8; save the file in that encoding`);
  return text;
}

/** By reading, not by asking for the size: pipes and devices have none. */
function readStart(file: string | typeof STANDARD_INPUT, limitBytes: number): Uint8Array {
  const buffer = new Uint8Array(limitBytes);
  const descriptor = file === STANDARD_INPUT ? file : openSync(file, "r");
  try {
    let length = 0;
    for (let count = -1; count !== 0 && length < limitBytes; length += count) {
      count = readSync(descriptor, buffer, length, limitBytes - length, null);
    }
    return buffer.subarray(0, length);
  } finally {
    if (file !== STANDARD_INPUT) closeSync(descriptor);
  }
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 still shows: these files begin with an ASCII character.
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}
