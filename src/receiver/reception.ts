import { now } from "../base/clock.js";
import type { Logger } from "../base/logger.js";
import { byteLengthOf, type FrameShape, MIB } from "../base/pixels.js";
import { showShape } from "../base/shared-counters.js";
import type { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { GIVE_UP_MS, Reassembler } from "../rtms/reassembler.js";
import type { ReceiverParams } from "../rtms/stream-params.js";
import { openStreamReceiver } from "../rtms/stream-receiver.js";
import type { Sender } from "../udp/types.js";
import { Latencies, type LatencySummary } from "./latencies.js";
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

export interface ReceptionOptions extends ReceptionPlan {
  arena: Arena;
  log: Logger;
  board: Scoreboard;
  file?: StreamFile;
}

export interface ReceptionReport extends Score {
  /** Of pixels in whole frames. */
  gbps: number;
  /** From a frame's time to its last packet's arrival. */
  latencyUs: LatencySummary;
}

/** Receives a stream until one of its limits is reached, and keeps the score. It blocks its thread meanwhile. */
export class Reception {
  readonly #reassembler: Reassembler;
  readonly #latencies = new Latencies();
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

  constructor(private readonly options: ReceptionOptions) {
    const { shape } = options;
    this.#reassembler = new Reassembler(options.arena, {
      topicId: options.stream.topic_id,
      shape: shape && (() => shape),
      maxImageBytes: options.stream.max_image_mb * MIB,
      onImage: (image) => this.#take(image),
      onIncomplete: (_, cause) => cause && this.#notice(cause),
      onNotice: (text) => this.#notice(text),
    });
  }

  accept(address: number, length: number, sender: Sender): boolean {
    this.#reassembler.accept(address, length, sender);
    return !this.#isDone;
  }

  async run(): Promise<ReceptionReport> {
    const { arena, log, stream, busyWait, board } = this.options;
    const { receiver, address } = await openStreamReceiver(stream, { arena, log, busyWait, sink: this });
    log.info(`listening on ${address}:${receiver.port} (${receiver.transport})`);
    this.#heardAtMs = this.#progressAtMs = now().ms;
    while (!this.#isDone) {
      const result = receiver.receive(WAIT_MS);
      this.#watchLimits(typeof result === "boolean" ? result : await result);
      this.#showCounts();
    }
    this.#reassembler.flushOvertaken();
    this.#showCounts();
    receiver.close();
    if (this.#failure) throw this.#failure;
    const { score } = board;
    const gbps = score.seconds > 0 ? (this.#bytesAfterFirst * 8) / score.seconds / 1e9 : 0;
    return { ...score, gbps, latencyUs: this.#latencies.summary };
  }

  #watchLimits(hasNews: boolean): void {
    const { board, seconds = Number.POSITIVE_INFINITY, timeoutSeconds = Number.POSITIVE_INFINITY } = this.options;
    const nowMs = now().ms;
    if (hasNews) this.#heardAtMs = nowMs;
    const { progress, complete, incomplete } = this.#reassembler;
    if (progress !== this.#progress) {
      this.#progress = progress;
      this.#progressAtMs = nowMs;
      if (Number.isNaN(this.#beganAtMs)) this.#beganAtMs = nowMs;
    }
    const isTimedOut = nowMs - this.#progressAtMs >= timeoutSeconds * 1000;
    if (isTimedOut || nowMs - this.#heardAtMs >= GIVE_UP_MS) this.#reassembler.flush();
    const startMs = complete === 0 && incomplete > 0 ? this.#beganAtMs : this.#firstMs;
    if (isTimedOut || nowMs - startMs >= seconds * 1000 || board.isStopped) this.#isDone = true;
  }

  #showCounts(): void {
    const { cells } = this.options.board;
    const reassembler = this.#reassembler;
    cells[SCORE.frames] = reassembler.complete;
    cells[SCORE.incomplete] = reassembler.incomplete;
    cells[SCORE.missed] = reassembler.missed;
    cells[SCORE.badPackets] = reassembler.badPackets;
    cells[SCORE.otherTopicPackets] = reassembler.otherTopicPackets;
    cells[SCORE.otherSenderPackets] = reassembler.otherSenderPackets;
  }

  #take(image: ReceivedImage): void {
    const { stream, board, file, frames } = this.options;
    const timeSeconds = image.taiSeconds - stream.tai_offset;
    const { ms, unixSeconds } = now();
    this.#latencies.add((unixSeconds - timeSeconds) * 1e6);
    if (this.#reassembler.complete === 1) this.#firstMs = ms;
    else this.#bytesAfterFirst += byteLengthOf(image);
    board.cells[SCORE.seconds] = (ms - this.#firstMs) / 1000;
    showShape(board.cells, image);
    try {
      file?.append(image, timeSeconds);
    } catch (error) {
      this.#failure = error;
    }
    if (this.#failure || this.#reassembler.complete === frames) this.#isDone = true;
  }

  #notice(reason: string): void {
    if (this.#notices.has(reason) || this.#notices.size >= MAX_NOTICES) return;
    this.#notices.add(reason);
    this.options.log.notice(reason);
  }
}
