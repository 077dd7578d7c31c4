import type { AdapterContext, FrameShape, WritableFrame } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { byteLengthOf, describeShape, pixelCountOf } from "../../src/base/pixels.js";
import { required } from "../../src/base/types.js";
import type { LostImage, ReceivedImage } from "../../src/rtms/partial-image.js";
import { BUFFER_COUNT, GIVE_UP_MS, Reassembler } from "../../src/rtms/reassembler.js";
import { HISTORY, MAX_GAP } from "../../src/rtms/sequence.js";
import { openStreamReceiver } from "../../src/rtms/stream-receiver.js";
import type { DatagramSink, Sender, UdpReceiver } from "../../src/udp/types.js";
import { FrameBuffer } from "./frame-buffer.js";
import { type Params, receiverParamsOf } from "./params.js";

/** Whole frames that may wait for an earlier one whose packets are still coming, and for how long. */
const MAX_WAITING = 4;
const REORDER_MS = 10;

export const FRAME_NEEDS = { heldFrames: BUFFER_COUNT + MAX_WAITING, fillsFramesItself: true };

type Context = Omit<AdapterContext, "params">;

export interface StreamStart {
  chip: FrameShape;
  /** The shape of a frame whose leader has no geometry. */
  shapeOf(pixelCount: number): FrameShape;
  /** The stream may be running already, so a frame that lacks its beginning is no loss. */
  isJoining: boolean;
}

/** An RTMS stream as a camera: its frames in order, each in a slot, and every gap counted as lost. */
export class StreamSource implements DatagramSink {
  #receiver!: UdpReceiver;
  #reassembler: Reassembler | undefined;
  /** By sample id. Their `number` holds it, until the engine gives them its own. */
  readonly #waiting: WritableFrame[] = [];
  /** The sample id and the time of the last frame that was handed on or counted as lost. */
  #lastId: number | undefined;
  #lastSeconds = 0;
  #isJoining = false;
  #hasNewFrame = false;
  #heardAtMs = 0;
  #wholeAtMs = 0;
  #usableAtMs = 0;
  #discardedBytes = 0;
  #problem: string | undefined;

  /** The socket stays open until `close`, so that a port in use shows at once. */
  static async open(context: Context, params: Params): Promise<StreamSource> {
    const source = new StreamSource(context, params);
    const { receiver, address } = await openStreamReceiver(receiverParamsOf(params), { ...context, sink: source });
    source.#receiver = receiver;
    context.log.info(`receiving on ${address}:${receiver.port} by ${receiver.transport}`);
    return source;
  }

  private constructor(
    private readonly context: Context,
    private readonly params: Params,
  ) {}

  get transport(): string {
    return this.#receiver.transport;
  }

  /** Drops what the socket has collected since the last stop. */
  async start({ chip, shapeOf, isJoining }: StreamStart): Promise<void> {
    this.#discardedBytes = 0;
    // A running stream never leaves the socket empty, but what it held is gone after one buffer's worth.
    while (this.#discardedBytes < 2 * this.#receiver.bufferBytes && (await this.#receiver.receive(0)));
    this.#lastId = undefined;
    this.#problem = undefined;
    this.#isJoining = isJoining;
    this.#reassembler = new Reassembler(this.context.arena, {
      topicId: this.params.topic_id,
      shape: shapeOf,
      maxImageBytes: byteLengthOf(chip),
      createBuffer: () => new FrameBuffer(this.context),
      onImage: (image) => {
        if (pixelCountOf(image) <= pixelCountOf(chip)) this.#onImage(image);
        else {
          const reason = `a ${describeShape(image)} image has more pixels than the device`;
          this.#onUnusable(reason);
          this.#onIncomplete({ sampleId: image.sampleId, taiSeconds: image.taiSeconds, hasLeader: true }, reason);
        }
      },
      onUnusable: (reason) => this.#onUnusable(reason),
      onIncomplete: (image, cause) => this.#onIncomplete(image, cause),
      onNewSender: () => {
        this.#lastId = undefined;
        this.#isJoining = true;
      },
      onNotice: this.context.log.notice,
    });
  }

  /** The engine takes back the frames. */
  stop(): void {
    this.#reassembler = undefined;
    this.#waiting.length = 0;
  }

  close(): void {
    this.#receiver.close();
  }

  accept(address: number, length: number, sender: Sender): boolean {
    if (this.#reassembler) this.#reassembler.accept(address, length, sender);
    else this.#discardedBytes += length + 1;
    return !this.#hasNewFrame;
  }

  receive(): WritableFrame | false | Promise<WritableFrame | false> {
    const frame = this.#takeNext();
    if (frame) return frame;
    const hasNews = this.#receiver.receive(this.#waiting.length > 0 ? REORDER_MS : this.context.timeoutMs);
    return typeof hasNews === "boolean" ? this.#afterReceiving(hasNews) : hasNews.then(this.#afterReceiving);
  }

  readonly #afterReceiving = (hasNews: boolean): WritableFrame | false => {
    this.#hasNewFrame = false;
    // Between usable images, one that is not was a stray, and no reason to stop.
    if (this.#problem && now().ms - this.#usableAtMs > GIVE_UP_MS) throw new Error(this.#problem);
    if (hasNews) this.#heardAtMs = now().ms;
    else if (now().ms - this.#heardAtMs > GIVE_UP_MS) this.#reassembler?.flush();
    return this.#takeNext();
  };

  /** Counts the loss now, since no whole frame may ever come to show it as a gap. */
  #onIncomplete({ sampleId, taiSeconds, hasLeader }: LostImage, cause: string | undefined): void {
    const timeSeconds = taiSeconds - this.params.tai_offset;
    // Frames that wait are counted first. This one then shows as a gap before the next frame or loss.
    if (this.#waiting.length > 0 || this.#isCounted(sampleId, timeSeconds)) return;
    // It is left over from before the sender restarted, and its id says nothing about the present ones.
    if (this.#lastId !== undefined && timeSeconds < this.#lastSeconds) return;
    const wasJoinedLate = this.#lastId === undefined && this.#isJoining && !hasLeader;
    this.context.report.lost(this.#gapBefore(sampleId) + (wasJoinedLate ? 0 : 1), cause);
    this.#lastId = sampleId | 0;
    this.#lastSeconds = timeSeconds;
  }

  /** Whether a later frame has gone on or been lost already, so that this one was counted as lost then. */
  #isCounted(sampleId: number, timeSeconds: number): boolean {
    const back = this.#lastId === undefined ? -1 : (this.#lastId - sampleId) | 0;
    return back >= 0 && back < HISTORY && timeSeconds <= this.#lastSeconds;
  }

  #gapBefore(sampleId: number): number {
    const reassembler = required(this.#reassembler, "the reassembler");
    if (this.#lastId === undefined && this.#isJoining) return 0;
    const gap = (sampleId - (this.#lastId ?? reassembler.firstSampleId - 1) - 1) | 0;
    // Any other jump is a sender that has restarted.
    return gap > 0 && gap <= MAX_GAP ? gap : 0;
  }

  #onUnusable(reason: string): void {
    this.#problem = `${reason}; check the device's width, height and pixel_type`;
  }

  #onImage(image: ReceivedImage): void {
    this.#problem = undefined;
    this.#usableAtMs = now().ms;
    const frame = (image.buffer as FrameBuffer).take();
    const timeSeconds = image.taiSeconds - this.params.tai_offset;
    if (this.#isCounted(image.sampleId, timeSeconds)) {
      this.context.frames.release(frame);
      return;
    }
    frame.reshape(image.width, image.height, image.pixelType);
    frame.number = image.sampleId;
    frame.timeSeconds = timeSeconds;
    if (!Number.isNaN(image.exposureSeconds)) {
      frame.exposureSeconds = image.exposureSeconds;
      frame.offsetX = image.offsetX;
      frame.offsetY = image.offsetY;
      frame.binX = image.binX;
      frame.binY = image.binY;
    }
    let place = this.#waiting.length;
    for (; place > 0 && this.#isBefore(frame, this.#waiting[place - 1]); place--)
      this.#waiting[place] = this.#waiting[place - 1];
    this.#waiting[place] = frame;
    if (this.#waiting.length === 1) this.#wholeAtMs = now().ms;
    this.#hasNewFrame = true;
  }

  #isBefore(one: WritableFrame, other: WritableFrame): boolean {
    return ((one.number - other.number) | 0) < 0 && one.timeSeconds <= other.timeSeconds;
  }

  #takeNext(): WritableFrame | false {
    if (this.#waiting.length === 0) return false;
    const [frame] = this.#waiting;
    const followsOn = this.#lastId !== undefined && ((frame.number - this.#lastId) | 0) === 1;
    const mayWait = this.#waiting.length < MAX_WAITING && this.#reassembler?.isAssembling;
    if (!followsOn && mayWait && now().ms - this.#wholeAtMs < REORDER_MS) return false;
    this.#waiting.shift();
    this.context.report.lost(this.#gapBefore(frame.number));
    this.#lastId = frame.number | 0;
    this.#lastSeconds = frame.timeSeconds;
    return frame;
  }
}
