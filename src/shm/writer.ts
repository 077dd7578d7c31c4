import { randomBytes } from "node:crypto";
import { closeSync, constants, fstatSync, linkSync, openSync, readSync, renameSync, rmSync, writeSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { now } from "../base/clock.js";
import { codeOf, fileProblemOf, UserError } from "../base/errors.js";
import { describeBytes, type FrameShape, isSameShape } from "../base/pixels.js";
import { required } from "../base/types.js";
import type { Arena } from "../kernels/arena.js";
import { claimFile, RIVAL_ADVICE } from "./claim.js";
import { isStillAt, type OpenFile } from "./files.js";
import {
  describeFile,
  HEADER,
  HEADER_BYTES,
  type Layout,
  lastMarkOf,
  ownLayoutOf,
  readLayout,
  SEMAPHORE_BYTES,
  TIMESPEC_BYTES,
  versionOf,
} from "./layout.js";
import {
  FileSemaphore,
  initSemaphore,
  kernelTaiOffsetSeconds,
  nativeAddressesIn,
  reserveFile,
  sizeOfFile,
  writeAt,
} from "./linux.js";

/** A semaphore that nobody waits on is posted no further than this. */
const MAX_SEMAPHORE_VALUE = 10;
/** One system call writes no more than this. */
const MAX_FRAME_BYTES = 2 ** 31 - 4096;
/** A new file is made in one buffer. */
const MAX_FILE_BYTES = 2 ** 32 - 8;
/** Indices into the header's 32-bit words. */
const FRAME_COUNT = HEADER.frameCount / 4;
const LAST_SLICE = HEADER.lastSlice / 4;
const SET = Uint32Array.of(1);

export interface WriterOptions {
  arena: Arena;
  path: string;
  name: string;
  depth: number;
  version: string;
}

interface FrameToWrite extends FrameShape {
  readonly address: number;
  readonly timeSeconds: number;
}

/** A claimed file, open for writing. */
interface Target {
  claim: OpenFile;
  descriptor: number;
  layout: Layout;
  semaphores: FileSemaphore[];
  /** Their words as they were last known. */
  semaphoreWords: Uint32Array;
}

function targetOf(claim: OpenFile, descriptor: number, layout: Layout): Target {
  writeSync(descriptor, Int32Array.of(process.pid), 0, 4, HEADER.creatorPid);
  const length = layout.semaphoreCount + 1;
  const semaphores = Array.from(
    { length },
    (_, index) => new FileSemaphore(descriptor, layout.semaphores + index * SEMAPHORE_BYTES),
  );
  const semaphoreWords = new Uint32Array((length * SEMAPHORE_BYTES) / 4).fill(MAX_SEMAPHORE_VALUE);
  return { claim, descriptor, layout, semaphores, semaphoreWords };
}

/** Posts each semaphore that is not known to be full. `skipped` and the result have a bit for each semaphore. */
function postWhereRoom({ semaphores, semaphoreWords }: Target, skipped: number): number {
  let posted = 0;
  for (let index = 0; index < semaphores.length; index++) {
    // A semaphore's value is its first word.
    const valueIndex = (index * SEMAPHORE_BYTES) / 4;
    if (skipped & (1 << index) || semaphoreWords[valueIndex] >= MAX_SEMAPHORE_VALUE) continue;
    semaphores[index].post();
    semaphoreWords[valueIndex]++;
    posted |= 1 << index;
  }
  return posted;
}

/**
 * Writes frames into a file of milk's shared memory. It never waits for a reader. It writes by system calls, since a
 * mapping would end the process if another program cut the file short during a frame.
 */
export class ShmWriter {
  #target: Target | undefined;
  readonly #nativeAddressOf: (frame: FrameToWrite) => bigint;
  readonly #header = new Uint32Array(HEADER_BYTES / 4);
  /** Views of the header's fields that change with each frame. */
  readonly #acquisitionTime = this.#header.subarray(HEADER.acquisitionTime / 4);
  readonly #writeTime = this.#header.subarray(HEADER.writeTime / 4);
  readonly #counts = this.#header.subarray(FRAME_COUNT);
  readonly #lastMark = new Int32Array(1);
  /** The next time to write, in Unix seconds. V8 would allocate for a fraction that is passed by itself. */
  readonly #time = new Float64Array(1);

  constructor(private readonly options: WriterOptions) {
    this.#nativeAddressOf = nativeAddressesIn(options.arena);
  }

  /** Sees to it that a file for such frames stands under the name, also if somebody has removed ours. */
  prepare(shape: FrameShape): void {
    const { path, depth } = this.options;
    try {
      if (this.#target && !isStillAt(path, this.#target.claim.stats)) this.close();
      if (!this.#fits(shape)) this.#open(ownLayoutOf(shape, depth));
    } catch (error) {
      throw new UserError(`cannot write ${path}: ${fileProblemOf(error)}`);
    }
  }

  /** Each system call delays the readers, so the file is checked only after they have been woken. */
  write(frame: FrameToWrite): void {
    if (!this.#target || !isSameShape(frame, this.#target.layout)) this.prepare(frame);
    this.#put(frame);
    if (this.#fits(frame)) return;
    this.prepare(frame);
    this.#put(frame);
  }

  #put(frame: FrameToWrite): void {
    const target = required(this.#target, "the stream");
    const { descriptor, layout, semaphoreWords } = target;
    const header = this.#header;
    const slice =
      header[FRAME_COUNT] === 0 && header[FRAME_COUNT + 1] === 0 ? 0 : (header[LAST_SLICE] + 1) % layout.depth;
    writeAt(descriptor, SET, 1, HEADER.isWriting);
    writeAt(descriptor, this.#nativeAddressOf(frame), layout.frameBytes, layout.pixels + slice * layout.frameBytes);
    const taiOffsetSeconds = kernelTaiOffsetSeconds();
    this.#time[0] = frame.timeSeconds + taiOffsetSeconds;
    this.#stamp(this.#acquisitionTime);
    this.#time[0] = now().unixSeconds + taiOffsetSeconds;
    this.#stamp(this.#writeTime);
    header[LAST_SLICE] = slice;
    header[HEADER.isWriting / 4] &= ~0xff;
    if (++header[FRAME_COUNT] === 2 ** 32) header[FRAME_COUNT + 1]++;
    if (layout.isRing) {
      writeAt(descriptor, this.#acquisitionTime, TIMESPEC_BYTES, layout.acquisitionTimes + slice * TIMESPEC_BYTES);
      writeAt(descriptor, this.#writeTime, TIMESPEC_BYTES, layout.writeTimes + slice * TIMESPEC_BYTES);
      writeAt(descriptor, this.#counts, 8, layout.counts + 8 * slice);
    }
    // One call writes the times and the counts, and clears the flag `isWriting`, which shares a cache line with the
    // counts. The fields in between get the values that they had when the header was last read.
    writeAt(descriptor, this.#acquisitionTime, HEADER.isWriting + 1 - HEADER.acquisitionTime, HEADER.acquisitionTime);
    // Readers whose semaphores had room after the last frame are woken first, without the delay of reading the values.
    const posted = postWhereRoom(target, 0);
    readSync(descriptor, semaphoreWords, 0, semaphoreWords.byteLength, layout.semaphores);
    postWhereRoom(target, posted);
  }

  /** The file stays, so that readers go on when a writer comes back. */
  close(): void {
    if (!this.#target) return;
    const { semaphores, descriptor, claim } = this.#target;
    this.#target = undefined;
    for (const semaphore of semaphores) semaphore.close();
    closeSync(descriptor);
    closeSync(claim.descriptor);
  }

  /** It also reads the header. A file that was cut short may have grown again under our writes, but with zeros. */
  #fits(shape: FrameShape): boolean {
    if (!this.#target) return false;
    const { descriptor, layout } = this.#target;
    return (
      isSameShape(shape, layout) &&
      sizeOfFile(descriptor) === layout.fileBytes &&
      readSync(descriptor, this.#header, 0, HEADER_BYTES, 0) === HEADER_BYTES &&
      this.#header[HEADER.version] !== 0 &&
      readSync(descriptor, this.#lastMark, 0, 4, lastMarkOf(layout)) === 4 &&
      this.#lastMark[0] !== 0
    );
  }

  #stamp(timespec: Uint32Array): void {
    const seconds = Math.floor(this.#time[0]);
    timespec[0] = seconds;
    timespec[2] = (this.#time[0] - seconds) * 1e9;
  }

  #open(layout: Layout): void {
    if (layout.fileBytes > MAX_FILE_BYTES)
      throw new UserError(`it would take ${describeBytes(layout.fileBytes)}, and the limit is 4 GiB; lower depth`);
    if (layout.frameBytes > MAX_FRAME_BYTES) throw new UserError("a frame may have up to 2 GiB");
    const former = this.#target ? undefined : claimFile(this.options.path);
    let target: Target | undefined;
    try {
      target = (former && this.#adopt(former, layout)) ?? this.#create(layout, Boolean(former ?? this.#target));
    } finally {
      if (former && target?.claim !== former) closeSync(former.descriptor);
    }
    this.close();
    this.#target = target;
    readSync(target.descriptor, this.#header, 0, HEADER_BYTES, 0);
  }

  /** Goes on in a file that an earlier writer left, if it is our own and just what we would make. */
  #adopt(claim: OpenFile, layout: Layout): Target | undefined {
    const { stats, header } = claim;
    if (stats.uid !== process.geteuid?.() || stats.nlink !== 1 || versionOf(header) !== this.options.version) return;
    // A writer that died in the middle of a frame has left pixels that must not pass for a whole one.
    if (header[HEADER.isWriting] !== 0) return;
    try {
      if (!isDeepStrictEqual(readLayout(header, stats.size), layout)) return;
      return targetOf(claim, openSync(`/proc/self/fd/${claim.descriptor}`, "r+"), layout);
    } catch {
      return;
    }
  }

  /** The file is made under another name, so that no reader ever meets half of it. */
  #create(layout: Layout, replaces: boolean): Target {
    const { path, name, version } = this.options;
    const draft = `${path}.${randomBytes(6).toString("hex")}`;
    const descriptor = openSync(draft, constants.O_RDWR | constants.O_CREAT | constants.O_EXCL);
    let claim: OpenFile | undefined;
    let target: Target | undefined;
    try {
      reserveFile(descriptor, layout.fileBytes);
      claim = claimFile(draft) as OpenFile;
      const bytes = Buffer.alloc(layout.fileBytes);
      describeFile(bytes, layout, name, fstatSync(descriptor, { bigint: true }).ino);
      for (let index = 0; index <= layout.semaphoreCount; index++)
        initSemaphore(bytes.subarray(layout.semaphores + index * SEMAPHORE_BYTES), 1, 0);
      this.#time[0] = now().unixSeconds + kernelTaiOffsetSeconds();
      for (const offset of [HEADER.creationTime, HEADER.accessTime])
        this.#stamp(new Uint32Array(bytes.buffer, offset, 4));
      bytes.write(version, HEADER.version);
      // The pixels are zeros already, and their part of the buffer is never touched.
      writeSync(descriptor, bytes.subarray(0, layout.pixels), 0, layout.pixels, 0);
      writeSync(
        descriptor,
        bytes.subarray(layout.semaphores),
        0,
        layout.fileBytes - layout.semaphores,
        layout.semaphores,
      );
      target = targetOf(claim, descriptor, layout);
      // Of two writers that both found the name free, a link fails for the second.
      (replaces ? renameSync : linkSync)(draft, path);
      return target;
    } catch (error) {
      for (const semaphore of target?.semaphores ?? []) semaphore.close();
      if (claim) closeSync(claim.descriptor);
      closeSync(descriptor);
      throw codeOf(error) === "EEXIST" ? new UserError(`it has a writer already; ${RIVAL_ADVICE}`) : error;
    } finally {
      rmSync(draft, { force: true });
    }
  }
}
