import { type Logger, type PixelArray, UserError } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { messageOf } from "../../src/base/errors.js";
import { PIXEL_TYPES, pixelCountOf } from "../../src/base/pixels.js";
import { pathOfAddress } from "../../src/shm/names.js";
import { ShmReader } from "../../src/shm/reader.js";

/** After this long without new positions, it looks whether another file has taken the name. */
const QUIET_MS = 100;

/** A simulated mirror, which reads its positions as a real one's driver would. Without any, it stays where it is. */
export class Mirror {
  readonly #path: string;
  #stream: { reader: ShmReader; pixels: PixelArray; timeSeconds: number; exposureSeconds: number } | undefined;
  #lookAtMs = 0;
  #problem = "";

  constructor(
    address: string,
    private readonly positions: Float64Array,
    private readonly log: Logger,
  ) {
    this.#path = pathOfAddress(address);
  }

  /** Opens the file that has the name now, if that is a new one. Throws if it is made for another mirror. */
  attach(): void {
    this.#lookAtMs = now().ms + QUIET_MS;
    if (this.#stream?.reader.isReplaced === false) return;
    this.close();
    let reader: ShmReader;
    try {
      reader = new ShmReader(this.#path, { waits: false });
    } catch (error) {
      // Its writer may come later.
      this.#report(messageOf(error));
      return;
    }
    const count = pixelCountOf(reader.layout);
    if (count !== this.positions.length) {
      reader.close();
      throw new UserError(`${this.#path} has ${count} values, and the mirror has ${this.positions.length} actuators`);
    }
    const pixels = new PIXEL_TYPES[reader.layout.pixelType].array(count);
    this.#stream = { reader, pixels, timeSeconds: Number.NaN, exposureSeconds: Number.NaN };
    this.#problem = "";
  }

  /** Takes the newest positions. */
  update(): void {
    if (this.#take()) this.#lookAtMs = now().ms + QUIET_MS;
    else if (!this.#stream || now().ms >= this.#lookAtMs) {
      this.attach();
      this.#take();
    }
  }

  close(): void {
    this.#stream?.reader.close();
    this.#stream = undefined;
  }

  #take(): boolean {
    const stream = this.#stream;
    if (!stream?.reader.takeNewest(stream)) return false;
    const { pixels } = stream;
    for (let index = 0; index < pixels.length; index++) {
      if (Number.isFinite(pixels[index])) continue;
      this.#report(`${this.#path} has a position that is no finite number`);
      return true;
    }
    this.positions.set(pixels);
    return true;
  }

  #report(problem: string): void {
    if (problem !== this.#problem) this.log.notice(`the mirror stays where it is: ${problem}`);
    this.#problem = problem;
  }
}
