import { UserError } from "../base/errors.js";
import { byteLengthOf, describeBytes, describeShape, type FrameShape, PIXEL_TYPES } from "../base/pixels.js";
import type { DatagramBatch } from "../udp/batch.js";
import {
  CHECKSUM_BYTES,
  type ImageHeader,
  LEADER,
  type LeaderInfo,
  leaderBytes,
  MAX_PACKETS,
  PAYLOAD,
  PIXELS_OFFSET,
  TRAILER,
  TRAILER_BYTES,
  writeChecksum,
  writeHeader,
  writeLeader,
  writePayloadHeader,
} from "./codec.js";

export interface PacketizerOptions {
  topicId: number;
  componentId: number;
  /** A multiple of 8, so that no pixel is split. */
  pixelBytesPerPacket: number;
  taiOffsetSeconds: number;
  checksum: boolean;
  leaderInfo: boolean;
  /** Leave the pixels where they are, for a sender that gathers them. A checksum rules it out. */
  borrowPixels: boolean;
}

export interface OutgoingImage extends LeaderInfo {
  readonly address: number;
  /** Modulo 2^32, it is the sample id. */
  readonly number: number;
  readonly timeSeconds: number;
}

/** Cuts one image at a time into datagrams. */
export class Packetizer {
  readonly #header: ImageHeader;
  readonly #borrowsPixels: boolean;
  #image: OutgoingImage | undefined;
  #nextNumber = 1;

  constructor(private readonly options: PacketizerOptions) {
    const { topicId, componentId } = options;
    this.#header = { topicId, componentId, sampleId: 0, taiSeconds: 0.5, packetCount: 0 };
    this.#borrowsPixels = options.borrowPixels && !options.checksum;
  }

  /** The packets that an image takes. Throws if MUDPI cannot number that many. */
  countPackets(shape: FrameShape): number {
    const { pixelBytesPerPacket } = this.options;
    const count = Math.ceil(byteLengthOf(shape) / pixelBytesPerPacket) + 2;
    if (count <= MAX_PACKETS) return count;
    throw new UserError(
      `a ${describeShape(shape)} image is too large for one RTMS sample, which holds ` +
        `${describeBytes((MAX_PACKETS - 2) * pixelBytesPerPacket)} at this MTU; raise the MTU or use a smaller image`,
    );
  }

  /** The image is borrowed until its last batch has been sent. */
  begin(image: OutgoingImage): void {
    this.#header.packetCount = this.countPackets(image);
    this.#header.sampleId = image.number | 0;
    this.#header.taiSeconds = image.timeSeconds + this.options.taiOffsetSeconds;
    this.#image = image;
    this.#nextNumber = 1;
  }

  /** Refills the batch with the image's next packets. False when none were left. */
  fill(batch: DatagramBatch): boolean {
    const image = this.#image;
    if (!image) return false;
    batch.clear();
    if (this.#nextNumber === 1) this.#addLeader(batch, image);
    this.#addPayloads(batch, image);
    if (!batch.isFull) {
      const at = batch.add(TRAILER_BYTES);
      writeHeader(batch.arena.view, at, this.#header, TRAILER, this.#nextNumber, TRAILER_BYTES);
      writeChecksum(batch.arena, at, TRAILER_BYTES, this.options.checksum);
      this.#image = undefined;
    }
    return true;
  }

  #addLeader(batch: DatagramBatch, image: OutgoingImage): void {
    const { leaderInfo, checksum } = this.options;
    const length = leaderBytes(leaderInfo);
    const at = batch.add(length);
    writeHeader(batch.arena.view, at, this.#header, LEADER, this.#nextNumber++, length);
    writeLeader(batch.arena.view, at, image, leaderInfo);
    writeChecksum(batch.arena, at, length, checksum);
  }

  #addPayloads(batch: DatagramBatch, image: OutgoingImage): void {
    const { arena } = batch;
    const { pixelBytesPerPacket, checksum } = this.options;
    const { address } = image;
    const imageBytes = byteLengthOf(image);
    const pixelBytes = PIXEL_TYPES[image.pixelType].bytes;
    for (; this.#nextNumber < this.#header.packetCount && !batch.isFull; this.#nextNumber++) {
      const offset = (this.#nextNumber - 2) * pixelBytesPerPacket;
      const bodyBytes = Math.min(pixelBytesPerPacket, imageBytes - offset);
      const length = PIXELS_OFFSET + bodyBytes + CHECKSUM_BYTES;
      const ownLength = this.#borrowsPixels ? length - bodyBytes : length;
      const at = batch.add(ownLength);
      writeHeader(arena.view, at, this.#header, PAYLOAD, this.#nextNumber, length);
      writePayloadHeader(arena.view, at, bodyBytes / pixelBytes);
      if (this.#borrowsPixels) batch.borrowBody(address + offset, bodyBytes, CHECKSUM_BYTES);
      else arena.kernels.copyBytes(at + PIXELS_OFFSET, address + offset, bodyBytes);
      writeChecksum(arena, at, ownLength, checksum);
    }
  }
}
