import { spawnSync } from "node:child_process";
import { closeSync, mkdirSync, openSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../../src/base/errors.js";

const DISK_SIZE = "256m";
const BALLAST_CHUNK = Buffer.alloc(2 ** 20);

/** The command line that gives this process mounts of its own, if the system allows that. */
export function withOwnMounts(): string[] | undefined {
  const options = process.getuid?.() === 0 ? ["--mount"] : ["--mount", "--map-root-user"];
  const works = spawnSync("unshare", [...options, "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;
  return works ? ["unshare", ...options] : undefined;
}

/** A small file system that can be filled up. It goes with the mount namespace. */
export class Disk {
  constructor(readonly path: string) {
    mkdirSync(path);
    const { status, stderr } = spawnSync("mount", ["-t", "tmpfs", "-o", `size=${DISK_SIZE}`, "none", path]);
    if (status !== 0) throw new Error(`cannot mount a tmpfs: ${stderr}`);
  }

  fill(): void {
    const descriptor = openSync(this.#ballastPath, "a");
    try {
      for (;;) writeSync(descriptor, BALLAST_CHUNK);
    } catch (error) {
      if (codeOf(error) !== "ENOSPC") throw error;
    } finally {
      closeSync(descriptor);
    }
  }

  free(): void {
    rmSync(this.#ballastPath, { force: true });
  }

  unmount(): void {
    spawnSync("umount", ["--lazy", this.path]);
  }

  get #ballastPath(): string {
    return join(this.path, "ballast");
  }
}
