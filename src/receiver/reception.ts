import { setImmediate as turnEventLoop } from "node:timers/promises";
import { now } from "../base/clock.js";
import type { Logger } from "../base/logger.js";
import { byteLengthOf, type FrameShape } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { GIVE_UP_MS, Reassembler } from "../rtms/reassembler.js";
import type { ReceiverParams } from "../rtms/stream-params.js";
import { openStreamReceiver } from "../rtms/stream-receiver.js";
import type { UdpReceiver } from "../udp/types.js";
import { Latencies, type LatencySummary } from "./latencies.js";
import type { StreamFile } from "./stream-file.js";

const WAIT_MS = 50;
/** How often signals and timers get their turn while packets come. Each turn makes a little garbage. */
const TURN_MS = 250;
const MAX_NOTICES = 10;

export interface ReceptionOptions {
  arena: Arena;
  log: Logger;
  stream: ReceiverParams;
  shape?: FrameShape;
  file?: StreamFile;
  frames?: number;
  /** From the first frame. */
  seconds?: number;
  /** Of silence. */
  timeoutSeconds?: number;
  busyWait?: boolean;
}

export interface ReceptionReport {
  frames: number;
  incomplete: number;
  missed: number;
  badPackets: number;
  otherTopicPackets: number;
  /** From the first frame to the last. */
  seconds: number;
  /** Of pixels in whole frames. */
  gbps: number;
  /** From a frame's time to its last packet's arrival. */
  latencyUs: LatencySummary;
}

/** Receives a stream until one of its limits is reached, and keeps the score. */
export class Reception {
  receiver!: UdpReceiver;
  address = "";
  readonly lastShape: FrameShape = { width: 0, height: 0, pixelType: "uint16" };
  readonly #reassembler: Reassembler;
  readonly #latencies = new Latencies();
  readonly #notices = new Set<string>();
  #firstMs = Number.NaN;
  #lastMs = Number.NaN;
  #heardAtMs = Number.NaN;
  #turnAtMs = 0;
  #bytesAfterFirst = 0;
  #isDone = false;
  #failure: unknown;

  constructor(private readonly options: ReceptionOptions) {
    const { shape } = options;
    this.#reassembler = new Reassembler(options.arena, {
      topicId: options.stream.topic_id,
      shape: shape && (() => shape),
      maxImageBytes: options.stream.max_image_mb * 2 ** 20,
      onImage: (image) => this.#take(image),
      onUnusable: (reason) => this.#notice(reason),
    });
  }

  get report(): ReceptionReport {
    const { complete: frames, incomplete, missed, badPackets, otherTopicPackets } = this.#reassembler;
    const seconds = frames > 0 ? (this.#lastMs - this.#firstMs) / 1000 : 0;
    const gbps = seconds > 0 ? (this.#bytesAfterFirst * 8) / seconds / 1e9 : 0;
    const latencyUs = this.#latencies.summary;
    return { frames, incomplete, missed, badPackets, otherTopicPackets, seconds, gbps, latencyUs };
  }

  async open(): Promise<void> {
    const { arena, log, stream, busyWait } = this.options;
    ({ receiver: this.receiver, address: this.address } = await openStreamReceiver(stream, {
      arena,
      log,
      busyWait,
      sink: this,
    }));
  }

  accept(address: number, length: number): boolean {
    this.#reassembler.accept(address, length);
    return !this.#isDone;
  }

  stop(): void {
    this.#isDone = true;
  }

  async run(): Promise<void> {
    this.#heardAtMs = now().ms;
    while (!this.#isDone) {
      const result = this.receiver.receive(WAIT_MS);
      if (this.#watch(typeof result === "boolean" ? result : await result)) await turnEventLoop();
    }
    this.#reassembler.flushOvertaken();
    this.receiver.close();
    if (this.#failure) throw this.#failure;
  }

  /** Looks at the limits of time. True if the event loop is due for a turn. */
  #watch(hasNews: boolean): boolean {
    const { seconds = Number.POSITIVE_INFINITY, timeoutSeconds = Number.POSITIVE_INFINITY } = this.options;
    const nowMs = now().ms;
    if (hasNews) this.#heardAtMs = nowMs;
    const isTimedOut = nowMs - this.#heardAtMs >= timeoutSeconds * 1000;
    if (isTimedOut || nowMs - this.#heardAtMs >= GIVE_UP_MS) this.#reassembler.flush();
    if (isTimedOut || nowMs - this.#firstMs >= seconds * 1000) this.stop();
    // Best between two frames, where it delays none.
    const lateMs = this.#reassembler.isAssembling ? WAIT_MS : 0;
    if (hasNews && nowMs < this.#turnAtMs + lateMs) return false;
    this.#turnAtMs = nowMs + TURN_MS;
    return true;
  }

  #take(image: ReceivedImage): void {
    const { stream, file, frames } = this.options;
    const timeSeconds = image.taiSeconds - stream.tai_offset;
    const { ms, unixSeconds } = now();
    this.#latencies.add((unixSeconds - timeSeconds) * 1e6);
    this.#lastMs = ms;
    if (this.#reassembler.complete === 1) this.#firstMs = this.#lastMs;
    else this.#bytesAfterFirst += byteLengthOf(image);
    this.lastShape.width = image.width;
    this.lastShape.height = image.height;
    this.lastShape.pixelType = image.pixelType;
    try {
      file?.append(image, timeSeconds);
    } catch (error) {
      this.#failure = error;
    }
    if (this.#failure || this.#reassembler.complete === frames) this.stop();
  }

  #notice(reason: string): void {
    if (this.#notices.has(reason) || this.#notices.size >= MAX_NOTICES) return;
    this.#notices.add(reason);
    this.options.log.notice(reason);
  }
}
