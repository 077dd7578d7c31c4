// Every offset of RTMS and MUDPI is in this file, and so are MUDPI's words: it calls an image a sample, and a
// packet a frame. docs/reference/wire-format.md says how sure each field is.
import { type Exposure, type FrameShape, PIXEL_TYPES, pixelTypeOfCode } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";

const MUDPI = {
  topicId: 0,
  componentId: 4,
  reservedAndVersion: 8,
  sampleId: 12,
  timestamp: 16,
  frameId: 24,
  numFrames: 26,
  payloadSize: 28,
  size: 32,
} as const;
const MUDPI_VERSION = 1;

/** The offsets of RTMS's fields, from the start of the datagram. */
const RTMS = {
  flags: 32,
  infoSize: 33,
  unknown: 36,
  trailerEnd: 40,
  imagePixels: 40,
  info: 44,
  packetPixels: 40,
  padding: 42,
  tag: 44,
  pixels: 48,
} as const;
const RTMS_VERSION = 0x0001;
const KIND_MASK = 0x07;
const LITTLE_ENDIAN = 0x10;

const INFO = {
  magic: 0,
  width: 4,
  height: 8,
  type: 12,
  exposure: 16,
  offsetX: 24,
  offsetY: 26,
  binX: 28,
  binY: 30,
  size: 32,
};
const INFO_MAGIC = 0x46474631; // "FGF1"

export const PAYLOAD = 0;
export const TRAILER = 1;
export const LEADER = 4;

export const CHECKSUM_BYTES = 2;
export const PIXELS_OFFSET = RTMS.pixels;
export const TRAILER_BYTES = RTMS.trailerEnd + CHECKSUM_BYTES;
/** The most packets of one image, with the leader and the trailer. */
export const MAX_PACKETS = 0xffff;
const IP_AND_UDP_HEADER_BYTES = 28;

export function pixelBytesPerPacketAt(mtu: number): number {
  return (mtu - IP_AND_UDP_HEADER_BYTES - PIXELS_OFFSET - CHECKSUM_BYTES) & ~7;
}

export function leaderBytes(hasInfo: boolean): number {
  return RTMS.info + (hasInfo ? INFO.size : 0) + CHECKSUM_BYTES;
}

/** What all packets of an image have in common. */
export interface ImageHeader {
  topicId: number;
  componentId: number;
  sampleId: number;
  taiSeconds: number;
  packetCount: number;
}

export interface LeaderInfo extends FrameShape, Exposure {}

/** What every packet starts with. `number` counts from 1, and `length` is that of the whole datagram. */
export function writeHeader(
  view: DataView,
  at: number,
  image: ImageHeader,
  kind: number,
  number: number,
  length: number,
): void {
  view.setUint32(at + MUDPI.topicId, image.topicId);
  view.setUint32(at + MUDPI.componentId, image.componentId << 16);
  view.setUint32(at + MUDPI.reservedAndVersion, MUDPI_VERSION);
  view.setUint32(at + MUDPI.sampleId, image.sampleId);
  view.setFloat64(at + MUDPI.timestamp, image.taiSeconds);
  view.setUint32(at + MUDPI.frameId, (number << 16) | image.packetCount);
  view.setUint32(at + MUDPI.payloadSize, (length - MUDPI.size - CHECKSUM_BYTES) << 16);
  view.setUint32(at + RTMS.flags, ((kind | LITTLE_ENDIAN) << 24) | RTMS_VERSION);
  view.setUint32(at + RTMS.unknown, 0);
}

export function writeLeader(view: DataView, at: number, image: LeaderInfo, hasInfo: boolean): void {
  view.setUint32(at + RTMS.imagePixels, image.width * image.height);
  if (!hasInfo) return;
  view.setUint8(at + RTMS.infoSize, INFO.size);
  const info = at + RTMS.info;
  view.setUint32(info + INFO.magic, INFO_MAGIC);
  view.setUint32(info + INFO.width, image.width);
  view.setUint32(info + INFO.height, image.height);
  view.setUint32(info + INFO.type, PIXEL_TYPES[image.pixelType].code << 24);
  view.setFloat64(info + INFO.exposure, image.exposureSeconds);
  view.setUint16(info + INFO.offsetX, image.offsetX);
  view.setUint16(info + INFO.offsetY, image.offsetY);
  view.setUint16(info + INFO.binX, image.binX);
  view.setUint16(info + INFO.binY, image.binY);
}

export function writePayloadHeader(view: DataView, at: number, pixelCount: number): void {
  view.setUint32(at + RTMS.packetPixels, pixelCount << 16);
  view.setUint32(at + RTMS.tag, 0);
}

/** Gives the `count` packets that begin with the one at `at` its header, each with the next number. */
export function repeatPayloadHeader({ kernels, view }: Arena, at: number, strideBytes: number, count: number): void {
  kernels.copyRows(at + strideBytes, strideBytes, at, 0, RTMS.pixels, count - 1);
  const first = view.getUint16(at + MUDPI.frameId);
  for (let index = 1; index < count; index++) view.setUint16(at + index * strideBytes + MUDPI.frameId, first + index);
}

/** Fills the last two of the `length` bytes at `at`. */
export function writeChecksum(arena: Arena, at: number, length: number, isComputed: boolean): void {
  const covered = length - CHECKSUM_BYTES;
  // 0 means "not computed", so a computed 0 goes as its other form in ones' complement.
  const checksum = isComputed ? ~arena.kernels.onesComplementSum(at, covered) & 0xffff || 0xffff : 0;
  arena.view.setUint16(at + covered, checksum);
}

/** The fields of the datagram last parsed. 32-bit ones are kept signed, which V8 holds without allocating. */
export class Packet {
  topicId = 0;
  componentId = 0;
  sampleId = 0;
  taiSeconds = Number.NaN;
  /** The timestamp's bits, which compare equal even where they are a NaN. */
  timeHigh = 0;
  timeLow = 0;
  number = 0;
  packetCount = 0;
  kind = PAYLOAD;
  isLittleEndian = true;
  /** A leader gives the pixels of the whole image here, and a payload packet its own. */
  pixelCount = 0;
  /** Where a payload packet's pixels, or a leader's extended info, are. */
  bodyAddress = 0;
  bodyBytes = 0;

  constructor(private readonly arena: Arena) {}

  /** False for anything but a whole, consistent packet. The datagram stays borrowed until the next call. */
  parse(at: number, length: number): boolean {
    if (length < RTMS.trailerEnd) return false;
    const { view } = this.arena;
    const end = MUDPI.size + view.getUint16(at + MUDPI.payloadSize);
    if (end < RTMS.trailerEnd) return false;
    if (length !== end && (length !== end + CHECKSUM_BYTES || !this.#hasGoodChecksum(at, end))) return false;
    const flags = view.getUint8(at + RTMS.flags);
    this.topicId = view.getInt32(at + MUDPI.topicId);
    this.componentId = view.getUint16(at + MUDPI.componentId);
    this.sampleId = view.getInt32(at + MUDPI.sampleId);
    this.taiSeconds = view.getFloat64(at + MUDPI.timestamp);
    this.timeHigh = view.getInt32(at + MUDPI.timestamp);
    this.timeLow = view.getInt32(at + MUDPI.timestamp + 4);
    this.number = view.getUint16(at + MUDPI.frameId);
    this.packetCount = view.getUint16(at + MUDPI.numFrames);
    this.kind = flags & KIND_MASK;
    this.isLittleEndian = (flags & LITTLE_ENDIAN) !== 0;
    if (this.kind === PAYLOAD) return this.number > 1 && this.number < this.packetCount && this.#parsePayload(at, end);
    if (this.packetCount < 3) return false;
    if (this.kind === LEADER) return this.number === 1 && this.#parseLeader(at, end);
    return this.kind === TRAILER && this.number === this.packetCount;
  }

  /** Whether this leader carries our extended info. */
  get hasInfo(): boolean {
    return this.bodyBytes >= INFO.size && this.arena.view.getUint32(this.bodyAddress + INFO.magic) === INFO_MAGIC;
  }

  /** False if the info contradicts the leader. */
  readInfo(target: LeaderInfo): boolean {
    const { view } = this.arena;
    const info = this.bodyAddress;
    const pixelType = pixelTypeOfCode(view.getUint8(info + INFO.type));
    const width = view.getUint32(info + INFO.width);
    const height = view.getUint32(info + INFO.height);
    if (pixelType === undefined || width * height !== this.pixelCount) return false;
    target.pixelType = pixelType;
    target.width = width;
    target.height = height;
    target.exposureSeconds = view.getFloat64(info + INFO.exposure);
    target.offsetX = view.getUint16(info + INFO.offsetX);
    target.offsetY = view.getUint16(info + INFO.offsetY);
    target.binX = view.getUint16(info + INFO.binX);
    target.binY = view.getUint16(info + INFO.binY);
    return true;
  }

  #hasGoodChecksum(at: number, end: number): boolean {
    const checksum = this.arena.view.getUint16(at + end);
    return checksum === 0 || (this.arena.kernels.onesComplementSum(at, end) + checksum) % 0xffff === 0;
  }

  #parsePayload(at: number, end: number): boolean {
    if (end < RTMS.pixels) return false;
    const start = RTMS.pixels + this.arena.view.getUint8(at + RTMS.padding);
    this.pixelCount = this.arena.view.getUint16(at + RTMS.packetPixels);
    this.bodyAddress = at + start;
    this.bodyBytes = end - start;
    return this.bodyBytes >= 0;
  }

  #parseLeader(at: number, end: number): boolean {
    if (end < RTMS.info) return false;
    this.pixelCount = this.arena.view.getInt32(at + RTMS.imagePixels);
    this.bodyAddress = at + RTMS.info;
    this.bodyBytes = end - RTMS.info;
    return this.pixelCount > 0;
  }
}
