import type { FrameShape, WritableFrame } from "envision-fgf";
import { byteLengthOf, MIB } from "../../src/base/pixels.js";
import type { Arena } from "../../src/kernels/arena.js";

const MAX_PRELOAD_BYTES = 32 * MIB;
/** Every worker keeps a view of each preloaded plane that it has seen. */
const MAX_PRELOAD_PLANES = 4096;

export interface Cube extends FrameShape {
  readonly planes: number;
  /** A plane is different each time that it is read. */
  readonly isLive?: boolean;
  /** The share of its light that arrives. Only a cube that is rendered heeds it. */
  transmission?: number;
  readPlane(plane: number, address: number): void;
  /** Runs ahead of a start. */
  prepare?(): void;
  rewind?(): void;
}

/** Plays a cube's planes in a loop. A small cube is loaded once and lent; a larger one is read plane by plane. */
export class Playback {
  /** A file that could not be read has to be opened again, which only Reset does. */
  failure: unknown;
  readonly #planeAddresses: number[] = [];
  #plane = 0;
  /** Whether the current plane is in the frame. */
  isLoaded = false;
  /** The frame's own pixels, while it shows a preloaded plane. */
  #ownAddress = 0;

  constructor(
    arena: Arena,
    private readonly cube: Cube,
  ) {
    const strideBytes = Math.ceil(byteLengthOf(cube) / 64) * 64;
    if (cube.isLive || cube.planes > MAX_PRELOAD_PLANES || cube.planes * strideBytes > MAX_PRELOAD_BYTES) return;
    const first = arena.allocate(cube.planes * strideBytes);
    for (let plane = 0; plane < cube.planes; plane++) {
      this.#planeAddresses.push(first + plane * strideBytes);
      cube.readPlane(plane, this.#planeAddresses[plane]);
    }
  }

  rewind(): void {
    this.cube.rewind?.();
    this.#plane = 0;
    this.isLoaded = false;
  }

  /** Puts the current plane into the frame. */
  load(frame: WritableFrame): void {
    const preloaded = this.#planeAddresses;
    const { address } = frame;
    // A frame that was not delivered comes again.
    const isLent = preloaded.length > 0 && address >= preloaded[0] && address <= preloaded[preloaded.length - 1];
    if (!isLent) this.#ownAddress = address;
    try {
      if (preloaded.length > 0 && this.cube.transmission === 1) frame.lend(preloaded[this.#plane]);
      else {
        frame.lend(this.#ownAddress);
        this.cube.readPlane(this.#plane, this.#ownAddress);
      }
    } catch (error) {
      this.failure = error;
      throw error;
    }
    this.isLoaded = true;
  }

  advance(): void {
    this.#plane = (this.#plane + 1) % this.cube.planes;
    this.isLoaded = false;
  }
}
