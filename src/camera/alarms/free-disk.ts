import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf, fileProblemOf } from "../../base/errors.js";

const PERIOD_MS = 1000;

export interface DiskSpace {
  freeBytes: number;
  totalBytes: number;
}

/** The data root is made only by the first recording, so until then the nearest folder above it counts. */
async function spaceAt(folder: string): Promise<DiskSpace> {
  try {
    const { bavail, blocks, bsize } = await statfs(folder);
    return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
  } catch (error) {
    if (codeOf(error) === "ENOENT" && dirname(folder) !== folder) return spaceAt(dirname(folder));
    throw error;
  }
}

/** The space on a folder's disk. A network disk may never answer, so a reader gets the last answer without waiting. */
export class FreeDisk {
  #latest: DiskSpace | { problem: string } | undefined;
  #nextMs = 0;

  /** Undefined before the first answer. */
  read(folder: string): DiskSpace | { problem: string } | undefined {
    if (performance.now() >= this.#nextMs) {
      this.#nextMs = Number.POSITIVE_INFINITY;
      void spaceAt(folder)
        .catch((error) => ({ problem: fileProblemOf(error) }))
        .then((answer) => {
          this.#latest = answer;
          this.#nextMs = performance.now() + PERIOD_MS;
        });
    }
    return this.#latest;
  }
}
