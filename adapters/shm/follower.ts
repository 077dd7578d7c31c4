import {
  type AdapterContext,
  type DeviceParameter,
  type FrameShape,
  UserError,
  type WritableFrame,
} from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { describeShape, fitsInto, shapeOf } from "../../src/base/pixels.js";
import { pathOfAddress } from "../../src/shm/names.js";
import { ShmReader } from "../../src/shm/reader.js";

/** After this long without a frame, it looks whether another file has taken the name. */
const QUIET_MS = 10;
/** How long a writer that restarts may leave its file missing or half made. */
const RESTART_MS = 2000;
const LOSS_CAUSE = "they were overwritten before they were read; a writer with a deeper ring leaves more time";

/** Follows one name of shared memory from file to file. */
export class Follower {
  readonly #path: string;
  #reader: ShmReader | undefined;
  #chip!: FrameShape;
  #isAcquiring = false;
  #unreadableSinceMs: number | undefined;

  constructor(private readonly context: Omit<AdapterContext, "params">) {
    this.#path = pathOfAddress(context.device.address);
  }

  /** Returns the largest frame: the device's if the file's frames fit into that, and otherwise theirs. */
  connect(): FrameShape {
    const { layout } = this.#attach();
    const { width = layout.width, height = layout.height, pixelType = layout.pixelType } = this.context.device;
    const configured = { width, height, pixelType };
    this.#chip = fitsInto(layout, configured) ? configured : shapeOf(layout);
    return this.#chip;
  }

  get keywords(): DeviceParameter[] {
    return (this.#reader?.keywords ?? []).map(({ name, value, description }) => ({
      name,
      value,
      description,
      writable: false,
    }));
  }

  start(): void {
    this.#follow();
    this.#reader?.skipToNow();
    this.#isAcquiring = true;
  }

  stop(): void {
    this.#isAcquiring = false;
  }

  /** While frames are awaited, `receive` follows the name, and only after it has read the last frames of a file. */
  check(): void {
    if (!this.#isAcquiring) this.#follow();
  }

  receive(frame: WritableFrame): boolean {
    const endMs = now().ms + this.context.timeoutMs;
    let lookAtMs = now().ms + QUIET_MS;
    do {
      const reader = this.#reader;
      if (!reader?.isIntact) {
        this.#follow();
        if (!this.#reader) this.context.sleep(QUIET_MS);
        continue;
      }
      const isReplaced = now().ms >= lookAtMs && reader.isReplaced;
      if (this.#take(reader, frame)) return true;
      if (now().ms >= lookAtMs) lookAtMs = now().ms + QUIET_MS;
      if (isReplaced) this.detach();
      else if (!this.context.busyWait) reader.wait(QUIET_MS);
    } while (now().ms < endMs);
    return false;
  }

  detach(): void {
    this.#reader?.close();
    this.#reader = undefined;
  }

  #take(reader: ShmReader, frame: WritableFrame): boolean {
    frame.reshape(reader.layout.width, reader.layout.height, reader.layout.pixelType);
    // `ctrl` says nothing of another program's camera.
    frame.exposureSeconds = Number.NaN;
    const isWhole = reader.take(frame);
    this.context.report.lost(reader.missed, LOSS_CAUSE);
    reader.missed = 0;
    return isWhole;
  }

  /** Attaches to the file that has the name now, unless that is the present one. */
  #follow(): void {
    if (this.#reader && !this.#reader.isReplaced) return;
    let reader: ShmReader;
    try {
      reader = this.#attach();
    } catch (error) {
      this.#unreadableSinceMs ??= now().ms;
      if (now().ms - this.#unreadableSinceMs > RESTART_MS) throw error;
      return;
    }
    const shape = describeShape(reader.layout);
    if (!fitsInto(reader.layout, this.#chip)) {
      this.detach();
      throw new UserError(`the frames of ${this.#path} have grown to ${shape}`);
    }
    this.context.log.notice(`${this.#path} is new, with ${shape} frames`);
  }

  #attach(): ShmReader {
    this.detach();
    this.#reader = new ShmReader(this.#path);
    this.#unreadableSinceMs = undefined;
    if (!this.#reader.hasSemaphore)
      this.context.log.notice(`${this.#path} is read-only or has no free semaphore, so it is polled`);
    return this.#reader;
  }
}
