// The layout of milk's shared memory (ImageStreamIO 2.x) on a 64-bit, little-endian host.
import { UserError } from "../base/errors.js";
import { byteLengthOf, type FrameShape, PIXEL_TYPE_NAMES, type PixelType, pixelCountOf } from "../base/pixels.js";

export const VERSIONS = ["2.00", "2.01"] as const;

/** Byte offsets in the header. */
export const HEADER = {
  version: 0,
  name: 32,
  axisCount: 112,
  sizes: 116,
  elementCount: 128,
  dataType: 136,
  imageType: 144,
  creationTime: 152,
  accessTime: 168,
  acquisitionTime: 184,
  writeTime: 200,
  creatorPid: 216,
  isShared: 224,
  inode: 232,
  location: 240,
  semaphoreCount: 258,
  traceCount: 260,
  frameCount: 264,
  lastSlice: 272,
  isWriting: 288,
  keywordCount: 290,
  historyLength: 292,
  pixelBytes: 312,
} as const;

export const HEADER_BYTES = 384;
export const SEMAPHORE_BYTES = 32;
export const TIMESPEC_BYTES = 16;
/** Byte offsets in a keyword. */
export const KEYWORD = { type: 16, value: 24, count: 40, comment: 48, bytes: 128 };
const TRACE = { bytes: 64, semaphore: 48 };
const HISTORY_ENTRY_BYTES = 48;
const IN_HOST_MEMORY = -1;
export const NOBODY = -1;
const IMAGE_TYPE = { plain: 2, ringInTime: 0x20001, ringMask: 0xf000f };

const DATA_TYPES: Record<PixelType, number> = {
  uint8: 1,
  int8: 2,
  uint16: 3,
  int16: 4,
  uint32: 5,
  int32: 6,
  float32: 9,
  float64: 10,
};

/** All that decides where things lie in a file. */
export interface Contents extends FrameShape {
  /** How many frames the file holds. */
  depth: number;
  /** A ring has a time and a count for each of its frames. */
  isRing: boolean;
  keywordCount: number;
  semaphoreCount: number;
  traceCount: number;
  /** milk's CBsize: further copies of the pixels at the end of the file. */
  historyLength: number;
}

/** The byte offset of each block. */
export interface Layout extends Contents {
  frameBytes: number;
  pixels: number;
  keywords: number;
  semaphores: number;
  readerPids: number;
  traces: number;
  acquisitionTimes: number;
  writeTimes: number;
  counts: number;
  fileBytes: number;
}

function layoutOf(contents: Contents): Layout {
  const { depth, semaphoreCount, historyLength } = contents;
  const frameBytes = byteLengthOf(contents);
  const ringDepth = contents.isRing ? depth : 0;
  let end = HEADER_BYTES;
  const place = (bytes: number): number => {
    const start = end;
    end += Math.ceil(bytes / 8) * 8;
    return start;
  };
  const pixels = place(depth * frameBytes);
  const keywords = place(contents.keywordCount * KEYWORD.bytes);
  // The last semaphore is for logging.
  const semaphores = place((semaphoreCount + 1) * SEMAPHORE_BYTES);
  // The other three are the writers' pids, the control words and the status words.
  const [readerPids] = Array.from({ length: 4 }, () => place(4 * semaphoreCount));
  const traces = place(contents.traceCount * TRACE.bytes);
  const [acquisitionTimes, writeTimes, counts] = [TIMESPEC_BYTES, TIMESPEC_BYTES, 8].map((bytes) =>
    place(bytes * ringDepth),
  );
  place(historyLength * HISTORY_ENTRY_BYTES);
  place(historyLength * depth * frameBytes);
  const blocks = { pixels, keywords, semaphores, readerPids, traces, acquisitionTimes, writeTimes, counts };
  return { ...contents, ...blocks, frameBytes, fileBytes: end };
}

/** The layout of a file that we write. */
export function ownLayoutOf({ width, height, pixelType }: FrameShape, depth: number): Layout {
  const counts = { keywordCount: 0, semaphoreCount: 10, traceCount: 10, historyLength: 0 };
  return layoutOf({ width, height, pixelType, depth, isRing: depth > 1, ...counts });
}

/** Where a new file has its last word that is not zero. */
export function lastMarkOf(layout: Layout): number {
  return layout.traces + (layout.traceCount - 1) * TRACE.bytes + TRACE.semaphore;
}

/** Fills in a new file of zeros, except for its semaphores, its times and its version. */
export function describeFile(file: Buffer, layout: Layout, name: string, inode: bigint): void {
  const { width, height, depth, isRing, semaphoreCount, traceCount } = layout;
  file.write(name, HEADER.name);
  file[HEADER.axisCount] = isRing ? 3 : 2;
  for (const [axis, size] of [width, height, isRing ? depth : 0].entries())
    file.writeUInt32LE(size, HEADER.sizes + 4 * axis);
  file.writeBigUInt64LE(BigInt(depth * pixelCountOf(layout)), HEADER.elementCount);
  file[HEADER.dataType] = DATA_TYPES[layout.pixelType];
  file.writeUInt32LE(isRing ? IMAGE_TYPE.ringInTime : IMAGE_TYPE.plain, HEADER.imageType);
  file[HEADER.isShared] = 1;
  file.writeBigUInt64LE(inode, HEADER.inode);
  file.writeInt8(IN_HOST_MEMORY, HEADER.location);
  file.writeUInt16LE(semaphoreCount, HEADER.semaphoreCount);
  file.writeUInt16LE(traceCount, HEADER.traceCount);
  file.writeBigUInt64LE(BigInt(depth * layout.frameBytes), HEADER.pixelBytes);
  // The writers' pids follow the readers'.
  for (let pid = 0; pid < 2 * semaphoreCount; pid++) file.writeInt32LE(NOBODY, layout.readerPids + 4 * pid);
  for (let trace = 0; trace < traceCount; trace++)
    file.writeInt32LE(NOBODY, layout.traces + trace * TRACE.bytes + TRACE.semaphore);
}

export interface StreamKeyword {
  name: string;
  value: number | bigint | string;
  description: string;
  /** Of its value, in the file. */
  offset: number;
}

/** `block` is the file's keywords. Those that are unused are left out. */
export function keywordsIn(block: Buffer, layout: Layout): StreamKeyword[] {
  return Array.from({ length: layout.keywordCount }, (_, index) => index * KEYWORD.bytes).flatMap((at) => {
    const text = (start: number, end: number): string =>
      block
        .toString("utf8", at + start, at + end)
        .split("\0")[0]
        .trim();
    const values: Record<string, StreamKeyword["value"] | undefined> = {
      L: block.readBigInt64LE(at + KEYWORD.value),
      D: block.readDoubleLE(at + KEYWORD.value),
      S: text(KEYWORD.value, KEYWORD.count),
    };
    const name = text(0, KEYWORD.type);
    const value = values[text(KEYWORD.type, KEYWORD.type + 1)];
    const description = text(KEYWORD.comment, KEYWORD.bytes);
    return name && value !== undefined
      ? { name, value, description, offset: layout.keywords + at + KEYWORD.value }
      : [];
  });
}

export function versionOf(header: Buffer): string {
  return header.toString("latin1", HEADER.version, HEADER.name).split("\0")[0];
}

/** Throws unless the header is one of frames that we can read, in a file of the size that it implies. */
export function readLayout(header: Buffer, fileBytes: number): Layout {
  if (fileBytes < HEADER_BYTES) throw new UserError(`it has ${fileBytes} bytes, which is less than a header`);
  const version = versionOf(header);
  if (!VERSIONS.some((known) => known === version))
    throw new UserError(`its version is ${JSON.stringify(version)}, and not ${VERSIONS.join(" or ")}`);
  const pixelType = PIXEL_TYPE_NAMES.find((type) => DATA_TYPES[type] === header[HEADER.dataType]);
  if (!pixelType) throw new UserError(`its datatype ${header[HEADER.dataType]} is none of our pixel types`);
  if (header.readInt8(HEADER.location) !== IN_HOST_MEMORY) throw new UserError("its pixels are on a GPU");
  const axisCount = header[HEADER.axisCount];
  const sizes = [0, 1, 2].map((axis) => (axis < axisCount ? header.readUInt32LE(HEADER.sizes + 4 * axis) : 1));
  if (axisCount < 1 || axisCount > 3 || sizes.includes(0))
    throw new UserError(`it has ${axisCount} axes of ${sizes.join(" x ")} pixels`);
  const [width, height, depth] = sizes;
  const isRing = (header.readUInt32LE(HEADER.imageType) & IMAGE_TYPE.ringMask) === IMAGE_TYPE.ringInTime;
  if (depth > 1 && !isRing) throw new UserError(`it is a cube of ${depth} planes, and no ring of frames in time`);
  const layout = layoutOf({
    width,
    height,
    pixelType,
    depth,
    isRing: isRing && axisCount === 3,
    keywordCount: header.readUInt16LE(HEADER.keywordCount),
    semaphoreCount: header.readUInt16LE(HEADER.semaphoreCount),
    traceCount: header.readUInt16LE(HEADER.traceCount),
    historyLength: header.readUInt32LE(HEADER.historyLength),
  });
  if (layout.fileBytes !== fileBytes)
    throw new UserError(`it has ${fileBytes} bytes, where its header calls for ${layout.fileBytes}`);
  return layout;
}
