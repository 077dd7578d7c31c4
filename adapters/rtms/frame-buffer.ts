import type { AdapterContext, WritableFrame } from "envision-fgf";
import { required } from "../../src/base/types.js";
import type { PixelBuffer } from "../../src/rtms/image-buffer.js";

/** Lets the reassembler put pixels straight into a slot of the pool. */
export class FrameBuffer implements PixelBuffer {
  address = 0;
  #frame: WritableFrame | undefined;

  constructor(private readonly context: Pick<AdapterContext, "frames">) {}

  /** The reassembler has checked the size against that of a slot. */
  reserve(): boolean {
    if (this.#frame) return true;
    this.#frame = this.context.frames.claim();
    this.address = this.#frame.address;
    return true;
  }

  /** The filled frame. The next image gets a new one. */
  take(): WritableFrame {
    const frame = required(this.#frame, "the frame");
    this.#frame = undefined;
    return frame;
  }
}
