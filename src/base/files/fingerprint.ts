import { createHash } from "node:crypto";
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { UserError } from "../errors.js";

const END_BYTES = 16_384;

/** Tells a FITS file from others of its name, without reading all of it. Its checksums cover what lies between. */
export interface Fingerprint {
  bytes: number;
  /** SHA-256 of the first and the last 16 KiB, in hexadecimal. */
  digest: string;
}

export async function fingerprintOf(path: string): Promise<Fingerprint> {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UserError("it is not a regular file");
    const hash = createHash("sha256");
    const piece = Buffer.alloc(Math.min(END_BYTES, stats.size));
    for (const position of [0, stats.size - piece.length])
      hash.update((await file.read(piece, 0, piece.length, position)).buffer);
    return { bytes: stats.size, digest: hash.digest("hex") };
  } finally {
    await file.close();
  }
}
