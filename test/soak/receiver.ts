import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Child, commandOf } from "../../src/testing/child.js";
import type { SoakLog } from "./log.js";

/** An fgfRecv that saves what it gets, and is started again and again. */
export class Receiver {
  /** How many frames the earlier fgfRecv processes reported as saved. */
  savedFrames = 0;
  #child!: Child;
  #runs = 0;

  constructor(
    private readonly log: SoakLog,
    readonly port: number,
    readonly folder: string,
  ) {
    mkdirSync(folder);
  }

  async start(transport: string): Promise<void> {
    mkdirSync(join(this.folder, String(++this.#runs)));
    const path = join(this.folder, String(this.#runs), "got.fits");
    this.#child = new Child(commandOf("fgf-recv", "-p", this.port, "-o", path, "--transport", transport, "--json"));
    await this.#child.waitFor(/listening/);
  }

  async stop(): Promise<void> {
    const status = await this.log.inTime("the end of fgfRecv", this.#child.stop());
    this.log.expect(status === 0, `fgfRecv ended with ${status}: ${this.#child.stderr}`);
    this.savedFrames += (await this.#child.json<{ frames: number }>()).frames;
  }

  /** A killed fgfRecv promises nothing about its files, so they are not judged. */
  async kill(): Promise<void> {
    const status = await this.#child.stop("SIGKILL");
    this.log.expect(status === "SIGKILL", `fgfRecv had ended by itself with ${status}: ${this.#child.stderr}`);
    rmSync(join(this.folder, String(this.#runs)), { recursive: true });
  }
}
