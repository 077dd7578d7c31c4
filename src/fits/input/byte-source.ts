import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";

/** Bytes that can be read in any order. */
export interface ByteSource {
  /** The size in bytes. For a stream, it is an upper bound. */
  readonly size: number;
  readonly stream?: StreamTraits;
  /** Fills `target` completely, or throws. */
  read(target: Uint8Array, position: number): void;
  close(): void;
}

/** Marks a source that produces its bytes from the start: skipping takes time, and going back means starting again. */
export interface StreamTraits {
  /** Throws if getting as far as `position` is more work than opening a file of this size should be. */
  checkReach(position: number): void;
  /** Throws if a checksum that follows the last read is wrong. */
  checkEnd(): void;
}

export class TruncatedError extends Error {
  constructor(endPosition: number) {
    super(`it is truncated: it ends before byte ${endPosition}`);
  }
}

/** Whether the bytes at `position` are those of the Latin-1 `text`. */
export function hasTextAt(source: ByteSource, position: number, text: string): boolean {
  if (position + text.length > source.size) return false;
  const bytes = Buffer.alloc(text.length);
  try {
    source.read(bytes, position);
  } catch (error) {
    if (error instanceof TruncatedError) return false;
    throw error;
  }
  return bytes.toString("latin1") === text;
}

export function openFileSource(path: string): ByteSource {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const stats = fstatSync(descriptor);
  if (!stats.isFile()) {
    closeSync(descriptor);
    throw new Error(stats.isDirectory() ? "it is a folder" : "it is not a regular file");
  }
  return {
    size: stats.size,
    read(target: Uint8Array, position: number): void {
      for (let done = 0; done < target.length; ) {
        const count = readSync(descriptor, target, done, Math.min(target.length - done, 2 ** 30), position + done);
        if (count === 0) throw new TruncatedError(position + target.length);
        done += count;
      }
    },
    close: () => closeSync(descriptor),
  };
}

/** What has been unpacked from `file`. Closing it closes that. */
export function memorySource(content: Buffer, file: ByteSource): ByteSource {
  return {
    size: content.length,
    read(target: Uint8Array, position: number): void {
      if (position + target.length > content.length) throw new TruncatedError(position + target.length);
      content.copy(target, 0, position, position + target.length);
    },
    close: () => file.close(),
  };
}
