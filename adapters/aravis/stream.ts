import { type BayerPattern, UserError, type WritableFrame } from "envision-fgf";
import { describeShape } from "../../src/base/pixels.js";
import { required } from "../../src/base/types.js";
import type { AravisConnection } from "./connection.js";
import { sizeSocketBuffer } from "./gige.js";
import { Losses } from "./losses.js";
import { addressOf, bind, bindThrowing, type Pointer, ref, unref } from "./native.js";
import type { Context } from "./params.js";
import type { PixelFormat } from "./pixel-formats.js";

const SUCCESS = 0;
/** An image, and an image with chunks after it. */
const IMAGE_PAYLOADS = [0x1, 0x5];

const newStream = bindThrowing<[Pointer, 0, 0], Pointer>(
  "ptr arv_camera_create_stream(ptr camera, ptr callback, ptr data)",
);
const startThread = bind<[Pointer]>("void arv_stream_start_thread(ptr stream)");
const stopThread = bind<[Pointer, number], number>("uint arv_stream_stop_thread(ptr stream, int dropsBuffers)");
// The first takes over a reference, and the second hands one back.
const push = bind<[Pointer, Pointer]>("void arv_stream_push_buffer(ptr stream, ptr buffer)");
const pop = bind<[Pointer, number], Pointer>("ptr arv_stream_timeout_pop_buffer(ptr stream, uint64_t microseconds)");
/** The memory stays ours. */
const newBuffer = bind<[number, Pointer], Pointer>("ptr arv_buffer_new(size_t size, ptr memory)");
const statusOf = bind<[Pointer], number>("int arv_buffer_get_status(ptr buffer)");
const idOf = bind<[Pointer], number | bigint>("uint64_t arv_buffer_get_frame_id(ptr buffer)");
const arrivalNsOf = bind<[Pointer], number | bigint>("uint64_t arv_buffer_get_system_timestamp(ptr buffer)");
const cameraNsOf = bind<[Pointer], number | bigint>("uint64_t arv_buffer_get_timestamp(ptr buffer)");
const payloadTypeOf = bind<[Pointer], number>("int arv_buffer_get_payload_type(ptr buffer)");
const formatOf = bind<[Pointer], number>("uint32_t arv_buffer_get_image_pixel_format(ptr buffer)");
const widthOf = bind<[Pointer], number>("int arv_buffer_get_image_width(ptr buffer)");
const heightOf = bind<[Pointer], number>("int arv_buffer_get_image_height(ptr buffer)");
const getPadding = bind<[Pointer, Int32Array, 0]>("void arv_buffer_get_image_padding(ptr buffer, void *x, ptr y)");
const getData = bind<[Pointer, BigUint64Array], Pointer>("ptr arv_buffer_get_data(ptr buffer, void *size)");

export interface Payload {
  bytes: number;
  format: PixelFormat;
  /** The format's number in GenICam's naming convention, as each frame repeats it. */
  formatCode: number;
}

/** What the camera's settings say of the frames that come now. A write may change it during an acquisition. */
export interface FrameTraits {
  exposureSeconds: number;
  bayerPattern: BayerPattern | undefined;
}

/** One acquisition's frames, which Aravis's thread writes straight into the pool. */
export class AravisStream {
  readonly #stream: Pointer;
  readonly #losses: Losses;
  /** Each slot that has been used has a buffer, of which we keep one reference. */
  readonly #buffers = new Map<WritableFrame, Pointer>();
  readonly #frames = new Map<Pointer, WritableFrame>();
  readonly #rowPadding = new Int32Array(1);
  readonly #receivedBytes = new BigUint64Array(1);

  constructor(
    private readonly connection: AravisConnection,
    private readonly payload: Payload,
    private readonly traits: FrameTraits,
    private readonly context: Context,
  ) {
    this.#stream = newStream(connection.camera, 0, 0);
    if (!this.#stream) throw new UserError("Aravis could not open the camera's stream");
    this.#losses = new Losses(context.report.lost);
  }

  /** Before the camera starts. */
  prepare(): void {
    if (this.connection.isGigE) sizeSocketBuffer(this.#stream, this.context);
    for (let count = 0; count < this.context.params.buffers; count++) this.#queueEmptyFrame();
  }

  receive(): WritableFrame | false {
    const buffer = pop(this.#stream, 1000 * this.context.timeoutMs);
    if (!buffer) return false;
    const frame = required(this.#frames.get(buffer), "the frame of a buffer");
    // The reference in `#buffers` keeps it alive.
    unref(buffer);
    if (!this.#isWhole(buffer, frame)) {
      push(this.#stream, ref(buffer));
      this.#losses.addDamaged();
      return false;
    }
    this.#losses.addWhole(Number(idOf(buffer)));
    // The leader's arrival: the frame may have waited in the queue since.
    frame.timeSeconds = Number(arrivalNsOf(buffer)) / 1e9;
    if (this.connection.hasClock) frame.cameraTimeSeconds = Number(cameraNsOf(buffer)) / 1e9;
    frame.exposureSeconds = this.traits.exposureSeconds;
    frame.bayerPattern = this.traits.bayerPattern;
    this.#queueEmptyFrame();
    const { packing, bits } = this.payload.format;
    frame.saturationAdu = (1 << bits) - 1;
    if (packing)
      this.context.arena.kernels.unpackPixels(frame.address, frame.width * frame.height, bits, packing === "pairs");
    return frame;
  }

  /** Nothing writes to the pool after this, and it does not wait for a camera that is gone. */
  close(): void {
    if (this.connection.isGigE) {
      stopThread(this.#stream, 1);
      // The stream may be freed later, and then complains on stderr if it has no thread to stop.
      startThread(this.#stream);
      this.connection.release(this.#stream);
    } else {
      // Starting a USB stream's thread reads its sizes from the camera, and divides by zero if that is unplugged.
      unref(this.#stream);
    }
    for (const buffer of this.#buffers.values()) unref(buffer);
  }

  #queueEmptyFrame(): void {
    const frame = this.context.frames.claim();
    let buffer = this.#buffers.get(frame);
    if (buffer === undefined) {
      buffer = newBuffer(this.payload.bytes, addressOf(frame.pixels));
      this.#buffers.set(frame, buffer);
      this.#frames.set(buffer, frame);
    }
    push(this.#stream, ref(buffer));
  }

  /** Throws if it is whole, but not what was set up. */
  #isWhole(buffer: Pointer, frame: WritableFrame): boolean {
    if (statusOf(buffer) !== SUCCESS) return false;
    if (!IMAGE_PAYLOADS.includes(payloadTypeOf(buffer))) {
      throw new UserError("it sends something other than plain images; switch off chunks and multipart");
    }
    getPadding(buffer, this.#rowPadding, 0);
    const hasShape = widthOf(buffer) === frame.width && heightOf(buffer) === frame.height;
    if (!hasShape || formatOf(buffer) !== this.payload.formatCode || this.#rowPadding[0] !== 0) {
      throw new UserError(`it sends other frames than the unpadded ${describeShape(frame)} that were set up`);
    }
    // A camera that runs out of memory ends a frame early, and Aravis calls that a success.
    getData(buffer, this.#receivedBytes);
    return this.#receivedBytes[0] >= Math.ceil((frame.width * frame.height * this.payload.format.sentBits) / 8);
  }
}
