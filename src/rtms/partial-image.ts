import { byteLengthOf, describeBytes, describeShape, type FrameShape, type PixelType } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { NO_SIGN_FLIP } from "../kernels/kernels.js";
import { LEADER, type LeaderInfo, MAX_PACKETS, PAYLOAD, type Packet } from "./codec.js";
import type { PixelBuffer } from "./image-buffer.js";

/** A whole image, with native little-endian pixels at `address`. An exposure of NaN is unknown. */
export interface ReceivedImage extends Readonly<LeaderInfo> {
  readonly sampleId: number;
  readonly taiSeconds: number;
  readonly address: number;
  readonly buffer: PixelBuffer;
}

/** An image that will not be handed on. */
export interface LostImage {
  readonly sampleId: number;
  readonly taiSeconds: number;
  readonly hasLeader: boolean;
}

export type Outcome = "added" | "duplicate" | "bad";

const ABSENT = -1;

/**
 * An image whose packets are still coming. Packets may differ in size, so one that comes early has no known place:
 * pixels are stored as they arrive, and sorted at the end if they came out of order.
 */
export class PartialImage implements ReceivedImage {
  isOpen = false;
  /** Higher for images that were opened later. */
  age = 0;
  taiSeconds = Number.NaN;
  width = 0;
  height = 0;
  pixelType: PixelType = "uint16";
  exposureSeconds = Number.NaN;
  offsetX = 0;
  offsetY = 0;
  binX = 1;
  binY = 1;
  /** Where each packet's pixels are in the buffer, by packet number. */
  readonly #offsets = new Int32Array(MAX_PACKETS + 1);
  readonly #lengths = new Uint16Array(MAX_PACKETS + 1);
  #sampleId = 0;
  #timeHigh = 0;
  #timeLow = 0;
  #componentId = 0;
  #packetCount = 0;
  #missingPackets = 0;
  #leaderPixels = 0;
  #hasInfo = false;
  #storedBytes = 0;
  #bytesPerPixel = 0;
  #isLittleEndian = true;
  #isInOrder = true;
  #lastPayloadNumber = 0;
  #isTooLarge = false;

  constructor(
    private readonly arena: Arena,
    private readonly maxBytes: number,
    public buffer: PixelBuffer,
  ) {}

  get sampleId(): number {
    return this.#sampleId >>> 0;
  }

  get address(): number {
    return this.buffer.address;
  }

  get hasAllPackets(): boolean {
    return this.#missingPackets === 0;
  }

  get hasLeader(): boolean {
    return this.#offsets[1] !== ABSENT;
  }

  /** Whether the leader and the trailer came, and none of the packets that are as large as the sender's MTU allows. */
  get lacksLargePackets(): boolean {
    const count = this.#packetCount;
    if (!this.hasLeader || this.#offsets[count] === ABSENT) return false;
    const hasLastPayload = this.#offsets[count - 1] !== ABSENT;
    return this.#missingPackets === count - (hasLastPayload ? 3 : 2);
  }

  /** The timestamp is part of an image's identity: a sender that restarts uses its sample ids again. */
  owns(packet: Packet): boolean {
    return (
      this.isOpen &&
      packet.sampleId === this.#sampleId &&
      packet.timeLow === this.#timeLow &&
      packet.timeHigh === this.#timeHigh &&
      packet.componentId === this.#componentId
    );
  }

  open(packet: Packet, age: number): void {
    this.isOpen = true;
    this.age = age;
    this.taiSeconds = packet.taiSeconds;
    this.#sampleId = packet.sampleId;
    this.#timeHigh = packet.timeHigh;
    this.#timeLow = packet.timeLow;
    this.#componentId = packet.componentId;
    this.#packetCount = this.#missingPackets = packet.packetCount;
    this.#storedBytes = this.#bytesPerPixel = this.#lastPayloadNumber = 0;
    this.#isInOrder = true;
    this.#isTooLarge = false;
    this.#offsets.fill(ABSENT, 1, packet.packetCount + 1);
  }

  add(packet: Packet): Outcome {
    if (packet.packetCount !== this.#packetCount) return "bad";
    if (this.#offsets[packet.number] !== ABSENT) return "duplicate";
    const offset = this.#storedBytes;
    if (packet.kind === PAYLOAD ? !this.#addPixels(packet) : packet.kind === LEADER && !this.#addLeader(packet)) {
      return "bad";
    }
    this.#offsets[packet.number] = offset;
    this.#missingPackets--;
    return "added";
  }

  /** Once all packets are in: asks `shapeOf` if the leader gave no geometry, and says why it does not fit, if so. */
  settleShape(shapeOf: ((pixelCount: number) => FrameShape) | undefined): string | undefined {
    if (this.#isTooLarge) return `an image is larger than the limit of ${describeBytes(this.maxBytes)}`;
    if (!this.#hasInfo) {
      const fallback = shapeOf?.(this.#leaderPixels);
      if (!fallback) return `the stream carries no geometry: give the width, height and type of its ${this.#content}`;
      this.width = fallback.width;
      this.height = fallback.height;
      this.pixelType = fallback.pixelType;
      this.exposureSeconds = Number.NaN;
      this.offsetX = this.offsetY = 0;
      this.binX = this.binY = 1;
    }
    const isConsistent = this.#leaderPixels * this.#bytesPerPixel === this.#storedBytes;
    const fits = this.width * this.height === this.#leaderPixels && byteLengthOf(this) === this.#storedBytes;
    return isConsistent && fits ? undefined : `an image has ${this.#content}, which is not ${describeShape(this)}`;
  }

  /** Puts the pixels in order, and in native byte order. Returns the buffer that is spare afterwards. */
  arrange(spare: PixelBuffer): PixelBuffer | undefined {
    const { kernels } = this.arena;
    let unused = spare;
    if (!this.#isInOrder) {
      if (!spare.reserve(this.#storedBytes, 0)) return undefined;
      for (let number = 2, target = spare.address; number < this.#packetCount; target += this.#lengths[number++]) {
        kernels.copyBytes(target, this.address + this.#offsets[number], this.#lengths[number]);
      }
      unused = this.buffer;
      this.buffer = spare;
    }
    if (!this.#isLittleEndian) {
      kernels.swapBytes(this.address, this.address, this.#storedBytes, this.#bytesPerPixel, NO_SIGN_FLIP);
    }
    return unused;
  }

  get #content(): string {
    return `${this.#storedBytes / (this.#bytesPerPixel || 1)} pixels of ${this.#bytesPerPixel} bytes`;
  }

  #addLeader(packet: Packet): boolean {
    this.#leaderPixels = packet.pixelCount;
    this.#hasInfo = packet.hasInfo;
    return !this.#hasInfo || packet.readInfo(this);
  }

  #addPixels(packet: Packet): boolean {
    const { bodyBytes, pixelCount, number } = packet;
    if (this.#bytesPerPixel === 0 && pixelCount > 0) {
      const bytes = bodyBytes / pixelCount;
      if (bytes !== 1 && bytes !== 2 && bytes !== 4 && bytes !== 8) return false;
      this.#bytesPerPixel = bytes;
      this.#isLittleEndian = packet.isLittleEndian;
    }
    if (bodyBytes !== pixelCount * this.#bytesPerPixel) return false;
    if (pixelCount > 0 && packet.isLittleEndian !== this.#isLittleEndian) return false;
    // Memory follows the bytes that have come, never a size that a packet claims.
    const end = this.#storedBytes + bodyBytes;
    if (end > this.maxBytes || !this.buffer.reserve(end, this.#storedBytes)) {
      this.#isTooLarge = true;
      return true;
    }
    this.arena.kernels.copyBytes(this.buffer.address + this.#storedBytes, packet.bodyAddress, bodyBytes);
    this.#lengths[number] = bodyBytes;
    this.#storedBytes = end;
    if (number < this.#lastPayloadNumber) this.#isInOrder = false;
    this.#lastPayloadNumber = number;
    return true;
  }
}
