// Opening a file of shared memory without being misled by what else may stand under its name.
import { closeSync, constants, fstatSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { UserError } from "../base/errors.js";
import { HEADER_BYTES } from "./layout.js";

/** The header, and so the layout, is read before anything is mapped. */
export interface OpenFile {
  descriptor: number;
  stats: Stats;
  header: Buffer;
}

export function openRegularFile(path: string, flags: number): OpenFile {
  // Opening a named pipe would otherwise wait for its other end.
  const descriptor = openSync(path, flags | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    const header = Buffer.alloc(HEADER_BYTES);
    if (!stats.isFile()) throw new UserError("it is no regular file");
    readSync(descriptor, header, 0, HEADER_BYTES, 0);
    return { descriptor, stats, header };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

/** Whether the path still leads to that file. */
export function isStillAt(path: string, { dev, ino }: Stats): boolean {
  const present = statSync(path, { throwIfNoEntry: false });
  return present?.dev === dev && present.ino === ino;
}
