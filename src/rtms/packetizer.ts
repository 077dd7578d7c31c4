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
  repeatPayloadHeader,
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
    while (this.#nextNumber < this.#header.packetCount) if (!this.#addPayloads(batch, image)) return true;
    if (batch.roomFor(TRAILER_BYTES) > 0) {
      const { address } = batch.add(1, TRAILER_BYTES);
      writeHeader(batch.arena.view, address, this.#header, TRAILER, this.#nextNumber, TRAILER_BYTES);
      writeChecksum(batch.arena, address, TRAILER_BYTES, this.options.checksum);
      this.#image = undefined;
    }
    return true;
  }

  #addLeader(batch: DatagramBatch, image: OutgoingImage): void {
    const { leaderInfo, checksum } = this.options;
    const length = leaderBytes(leaderInfo);
    const at = batch.add(1, length).address;
    writeHeader(batch.arena.view, at, this.#header, LEADER, this.#nextNumber++, length);
    writeLeader(batch.arena.view, at, image, leaderInfo);
    writeChecksum(batch.arena, at, length, checksum);
  }

  /** The full packets that fit, or else the short last one. False if the batch is full. */
  #addPayloads(batch: DatagramBatch, image: OutgoingImage): boolean {
    const { arena } = batch;
    const { pixelBytesPerPacket, checksum } = this.options;
    const offset = (this.#nextNumber - 2) * pixelBytesPerPacket;
    const leftBytes = byteLengthOf(image) - offset;
    const bodyBytes = Math.min(pixelBytesPerPacket, leftBytes);
    const length = PIXELS_OFFSET + bodyBytes + CHECKSUM_BYTES;
    const count = Math.min((leftBytes / bodyBytes) | 0, batch.roomFor(length));
    if (count === 0) return false;

    const borrowedBytes = this.#borrowsPixels ? bodyBytes : 0;
    const run = batch.add(count, length - borrowedBytes, borrowedBytes);
    const { address, ownBytes } = run;
    run.bodyAddress = image.address + offset;
    run.tailBytes = CHECKSUM_BYTES;
    writeHeader(arena.view, address, this.#header, PAYLOAD, this.#nextNumber, length);
    writePayloadHeader(arena.view, address, bodyBytes / PIXEL_TYPES[image.pixelType].bytes);
    repeatPayloadHeader(arena, address, ownBytes, count);
    if (!this.#borrowsPixels)
      arena.kernels.copyRows(address + PIXELS_OFFSET, ownBytes, run.bodyAddress, bodyBytes, bodyBytes, count);
    for (let index = 0; index < count; index++) writeChecksum(arena, address + index * ownBytes, ownBytes, checksum);
    this.#nextNumber += count;
    return true;
  }
}
