import { randomUUID } from "node:crypto";
import { closeSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeAll } from "../fits/pixel-writer.js";

const STEP = new Uint8Array(32 * 1024);

/** Disk space that is held back, so that a file can still get its FRAMES table when the disk is full. */
export class Reserve {
  #descriptor: number | undefined;
  #bytes = 0;

  constructor(folder: string) {
    // Without a name, it cannot outlive the process.
    const path = join(folder, `.${randomUUID()}`);
    this.#descriptor = openSync(path, "wx");
    rmSync(path);
  }

  /** With a step to spare, for padding and for the file system's own rounding. */
  hold(bytes: number): void {
    for (; this.#descriptor !== undefined && this.#bytes < bytes + STEP.length; this.#bytes += STEP.length) {
      writeAll(this.#descriptor, STEP, this.#bytes);
    }
  }

  release(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }
}
