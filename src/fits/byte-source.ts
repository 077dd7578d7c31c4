import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";

/** Bytes that can be read in any order. */
export interface ByteSource {
  readonly size: number;
  /** Fills `target` completely, or throws. */
  read(target: Uint8Array, position: number): void;
  close(): void;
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
        if (count === 0) throw new Error(`it is truncated: it ends before byte ${position + target.length}`);
        done += count;
      }
    },
    close: () => closeSync(descriptor),
  };
}
