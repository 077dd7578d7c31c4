import { now } from "../base/clock.js";
import type { Logger } from "../base/logger.js";
import { byteLengthOf, type FrameShape, MIB } from "../base/pixels.js";
import { showShape } from "../base/shared-counters.js";
import type { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { GIVE_UP_MS, Reassembler } from "../rtms/reassembler.js";
import type { ReceiverParams } from "../rtms/stream-params.js";
import { openStreamReceiver } from "../rtms/stream-receiver.js";
import type { Sender, UdpReceiver } from "../udp/types.js";
import type { Latencies, LatencySummary } from "./latencies.js";
import { SCORE, type Score, type Scoreboard } from "./scoreboard.js";
import type { StreamFile } from "./stream-file.js";

/** How soon it notices, in silence, that it has been stopped. */
const WAIT_MS = 50;
const MAX_NOTICES = 10;

export interface ReceptionPlan {
  stream: ReceiverParams;
  shape?: FrameShape;
  frames?: number;
  /** How long to receive, from the first frame that came, whole or not. */
  seconds?: number;
  /** How long to wait while nothing comes that could make a whole frame. */
  timeoutSeconds?: number;
  busyWait?: boolean;
}

export interface ReceptionParts {
  arena: Arena;
  log: Logger;
  board: Scoreboard;
  latencies: Latencies;
  file?: StreamFile;
}

export interface ReceptionReport extends Score {
  /** The rate of the pixels in whole frames. */
  gbps: number;
  /** From a frame's time to its last packet's arrival. */
  latencyUs: LatencySummary;
}

/** Receives a stream until one of its limits is reached, and keeps the score. It blocks its thread meanwhile. */
export class Reception {
  readonly #reassembler: Reassembler;
  readonly #latencies: Latencies;
  readonly #notices = new Set<string>();
  #firstMs = Number.NaN;
  /** When the first packet of the stream came. The time runs from there until a whole frame has come. */
  #beganAtMs = Number.NaN;
  #heardAtMs = Number.NaN;
  #progress = 0;
  #progressAtMs = Number.NaN;
  #bytesAfterFirst = 0;
  #isDone = false;
  #failure: unknown;

  #receiver!: UdpReceiver;
  // The plan's limits, in fields whose types are the same for every plan. V8 would otherwise compile anew for each.
  readonly #frameLimit: number;
  readonly #limitMs: number;
  readonly #timeoutMs: number;
  readonly #taiOffsetSeconds: number;
  readonly #board: Scoreboard;
  readonly #file: StreamFile | undefined;

  constructor(
    private readonly plan: ReceptionPlan,
    private readonly parts: ReceptionParts,
  ) {
    const {
      shape,
      stream,
      frames = -1,
      seconds = Number.POSITIVE_INFINITY,
      timeoutSeconds = Number.POSITIVE_INFINITY,
    } = plan;
    this.#frameLimit = frames;
    this.#limitMs = 1000 * seconds;
    this.#timeoutMs = 1000 * timeoutSeconds;
    this.#taiOffsetSeconds = stream.tai_offset;
    this.#board = parts.board;
    this.#file = parts.file;
    this.#latencies = parts.latencies;
    this.#reassembler = new Reassembler(parts.arena, {
      topicId: stream.topic_id,
      shape: shape && (() => shape),
      maxImageBytes: stream.max_image_mb * MIB,
      onImage: (image) => this.#take(image),
      onIncomplete: (_, cause) => cause && this.#notice(cause),
      onNotice: (text) => this.#notice(text),
    });
  }

  accept(address: number, length: number, sender: Sender): boolean {
    this.#reassembler.accept(address, length, sender);
    return !this.#isDone;
  }

  async open(): Promise<UdpReceiver> {
    const { stream, busyWait } = this.plan;
    const { arena, log } = this.parts;
    const { receiver, address } = await openStreamReceiver(stream, { arena, log, busyWait, sink: this });
    log.info(`listening on ${address}:${receiver.port} (${receiver.transport})`);
    this.#heardAtMs = this.#progressAtMs = now().ms;
    this.#receiver = receiver;
    return receiver;
  }

  /** Takes the packets that have come, or waits a little for some. */
  step(waitMs: number): undefined | Promise<void> {
    const hasNews = this.#receiver.receive(waitMs);
    if (typeof hasNews !== "boolean") return hasNews.then((news) => this.#watchLimits(news));
    this.#watchLimits(hasNews);
  }

  close(): void {
    this.#reassembler.flushOvertaken();
    this.#showCounts();
    this.#receiver.close();
  }

  async run(): Promise<ReceptionReport> {
    await this.open();
    while (!this.#isDone) {
      const pending = this.step(WAIT_MS);
      if (pending) await pending;
    }
    this.close();
    if (this.#failure) throw this.#failure;
    const { score } = this.#board;
    const gbps = score.seconds > 0 ? (this.#bytesAfterFirst * 8) / score.seconds / 1e9 : 0;
    return { ...score, gbps, latencyUs: this.#latencies.summary };
  }

  #watchLimits(hasNews: boolean): void {
    const nowMs = now().ms;
    if (hasNews) this.#heardAtMs = nowMs;
    const { progress, complete, incomplete } = this.#reassembler;
    if (progress !== this.#progress) {
      this.#progress = progress;
      this.#progressAtMs = nowMs;
      if (Number.isNaN(this.#beganAtMs)) this.#beganAtMs = nowMs;
    }
    const isTimedOut = nowMs - this.#progressAtMs >= this.#timeoutMs;
    if (isTimedOut || nowMs - this.#heardAtMs >= GIVE_UP_MS) this.#reassembler.flush();
    const startMs = complete === 0 && incomplete > 0 ? this.#beganAtMs : this.#firstMs;
    if (isTimedOut || nowMs - startMs >= this.#limitMs || this.#board.isStopped) this.#isDone = true;
    this.#showCounts();
  }

  #showCounts(): void {
    const { cells } = this.#board;
    const reassembler = this.#reassembler;
    cells[SCORE.frames] = reassembler.complete;
    cells[SCORE.incomplete] = reassembler.incomplete;
    cells[SCORE.missed] = reassembler.missed;
    cells[SCORE.badPackets] = reassembler.badPackets;
    cells[SCORE.otherTopicPackets] = reassembler.otherTopicPackets;
    cells[SCORE.otherSenderPackets] = reassembler.otherSenderPackets;
  }

  #take(image: ReceivedImage): void {
    const board = this.#board;
    const timeSeconds = image.taiSeconds - this.#taiOffsetSeconds;
    const { ms, unixSeconds } = now();
    this.#latencies.add((unixSeconds - timeSeconds) * 1e6);
    if (this.#reassembler.complete === 1) this.#firstMs = ms;
    else this.#bytesAfterFirst += byteLengthOf(image);
    board.cells[SCORE.seconds] = (ms - this.#firstMs) / 1000;
    showShape(board.cells, image);
    try {
      this.#file?.append(image, timeSeconds);
    } catch (error) {
      this.#failure = error;
    }
    if (this.#failure || this.#reassembler.complete === this.#frameLimit) this.#isDone = true;
  }

  #notice(reason: string): void {
    if (this.#notices.has(reason) || this.#notices.size >= MAX_NOTICES) return;
    this.#notices.add(reason);
    this.parts.log.notice(reason);
  }
}
