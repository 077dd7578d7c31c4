import { closeSync, constants, existsSync, readSync, writeSync } from "node:fs";
import { now, sleepMs } from "../base/clock.js";
import { codeOf, fileProblemOf, UserError } from "../base/errors.js";
import type { PixelArray } from "../base/pixels.js";
import { isStillAt, type OpenFile, openRegularFile } from "./files.js";
import {
  HEADER,
  HEADER_BYTES,
  KEYWORD,
  keywordsIn,
  type Layout,
  NOBODY,
  readLayout,
  SEMAPHORE_BYTES,
  type StreamKeyword,
  TIMESPEC_BYTES,
} from "./layout.js";
import { FileSemaphore, kernelTaiOffsetSeconds } from "./linux.js";

/** How often a reader without a semaphore looks for a frame. */
const POLL_MS = 0.2;
const MAX_LOOKS = 100;
/** Indices into the header's 32-bit words. */
const FRAME_COUNT = HEADER.frameCount / 4;
const LAST_SLICE = HEADER.lastSlice / 4;
/** The version, the geometry and the time of creation. One of them changes if a writer makes the file anew in place. */
const IDENTITY_WORDS = [0, ...Array.from({ length: 14 }, (_, index) => HEADER.axisCount / 4 + index)];

function openWritableIfAllowed(path: string): { file: OpenFile; isWritable: boolean } {
  try {
    return { file: openRegularFile(path, constants.O_RDWR), isWritable: true };
  } catch (error) {
    if (!["EACCES", "EPERM", "EROFS"].includes(codeOf(error) ?? "")) throw error;
    return { file: openRegularFile(path, constants.O_RDONLY), isWritable: false };
  }
}

/**
 * Reads whole frames from one file of milk's shared memory, from its first frame on. There is no lock, so it copies a
 * frame and then checks that the writer has not reached it meanwhile. Counts are kept modulo 2^32.
 *
 * It reads by system calls and never touches a mapping, which would end the process if a writer cut the file short.
 */
export class ShmReader {
  readonly layout: Layout;
  /** Frames that were overwritten before they were read. The caller may set it back to 0. */
  missed = 0;
  /** False once the file has been found cut short or made anew in place. */
  isIntact = true;
  readonly #file: OpenFile;
  readonly #identity: Uint32Array;
  readonly #claim: { pidOffset: number; semaphore: FileSemaphore } | undefined;
  readonly #words = new Uint32Array(HEADER_BYTES / 4);
  readonly #timespec = new Uint32Array(TIMESPEC_BYTES / 4);
  /** The header at the last look. */
  #count = 0;
  #isWriting = false;
  /** The count of the last frame that was read or missed. */
  #passed = 0;
  /** A frame's count and its slice, as last seen together while nothing was being written. */
  #knownCount = 0;
  #knownSlice = -1;
  /** Where the keyword EXPTIME has its value: 0 for nowhere, and undefined until the next frame looks for it. */
  #exposureOffset: number | undefined;
  #isExposureWhole = false;
  readonly #exposure = new Float64Array(1);
  /** Whether the writer has been seen to stamp with CLOCK_TAI, as milk does. Others, such as MagAO-X, use UTC. */
  #isOnTai = false;

  /** A reader that never `waits` takes no semaphore. */
  constructor(
    readonly path: string,
    { waits = true } = {},
  ) {
    let file: OpenFile | undefined;
    try {
      const opened = openWritableIfAllowed(path);
      this.#file = file = opened.file;
      this.layout = readLayout(file.header, file.stats.size);
      this.#claim = opened.isWritable && waits ? this.#claimSemaphore() : undefined;
    } catch (error) {
      if (file) closeSync(file.descriptor);
      throw new UserError(`cannot read ${path}: ${fileProblemOf(error)}`);
    }
    this.#identity = Uint32Array.from(IDENTITY_WORDS, (index) => this.#file.header.readUInt32LE(4 * index));
  }

  get hasSemaphore(): boolean {
    return this.#claim !== undefined;
  }

  /** Whether the name no longer leads to this file as it was. */
  get isReplaced(): boolean {
    this.#look();
    return !this.isIntact || !isStillAt(this.path, this.#file.stats);
  }

  get keywords(): StreamKeyword[] {
    const block = Buffer.alloc(this.layout.keywordCount * KEYWORD.bytes);
    return this.#read(block, block.length, this.layout.keywords) ? keywordsIn(block, this.layout) : [];
  }

  /** Leaves out the frames that have been written so far. */
  skipToNow(): void {
    this.#look();
    this.#passed = this.#count;
    this.#exposureOffset = undefined;
  }

  /** Copies the oldest frame that it has not read, and sets the times that the writer gave. False if none is whole. */
  take(frame: { readonly pixels: PixelArray; timeSeconds: number; exposureSeconds: number }): boolean {
    const { depth, frameBytes, pixels } = this.layout;
    if (!this.#look()) return false;
    // A count that went back is a writer that began again in the same file.
    if (((this.#count - this.#passed) | 0) < 0) this.#passed = this.#count < 0 ? this.#count - 1 : 0;
    if (this.#unread === 0 || this.#knownSlice < 0) return false;
    if (this.#unread > depth) this.#miss(this.#unread - depth);
    const wanted = (this.#passed + 1) | 0;
    const slice = (((this.#knownSlice + ((wanted - this.#knownCount) | 0)) % depth) + depth) % depth;
    const half = this.#unread >> 1;
    if (!this.#isOverwritten(wanted) && this.#read(frame.pixels, frameBytes, pixels + slice * frameBytes)) {
      this.#readTime(slice, wanted === this.#count, frame);
      this.#readExposure(frame);
      if (this.#look() && !this.#isOverwritten(wanted)) {
        this.#passed = wanted;
        return true;
      }
    }
    // The oldest frame of a ring is always the next to go, so a reader that has been caught up with jumps ahead.
    this.#miss(half);
    frame.timeSeconds = Number.NaN;
    return false;
  }

  /** Like `take`, but it leaves out all frames before the newest. */
  takeNewest(frame: Parameters<ShmReader["take"]>[0]): boolean {
    if (this.#look() && this.#unread > 1) this.#passed = (this.#count - 1) | 0;
    return this.take(frame);
  }

  /** Waits until the writer has finished a frame. `timeoutMs` is less than a second. */
  wait(timeoutMs: number): void {
    const semaphore = this.#claim?.semaphore;
    semaphore?.clear();
    if (!this.#look() || (this.#unread !== 0 && !this.#isWriting)) return;
    if (semaphore) semaphore.wait(timeoutMs);
    else sleepMs(POLL_MS);
  }

  close(): void {
    if (this.#claim && this.#look()) this.#writePid(this.#claim.pidOffset, NOBODY);
    this.#claim?.semaphore.close();
    closeSync(this.#file.descriptor);
  }

  get #unread(): number {
    return (this.#count - this.#passed) | 0;
  }

  #read(target: PixelArray, bytes: number, offset: number): boolean {
    this.isIntact &&= readSync(this.#file.descriptor, target, 0, bytes, offset) === bytes;
    return this.isIntact;
  }

  /** Reads the header until two readings agree, so that the flag is known to belong to the count. */
  #look(): boolean {
    const words = this.#words;
    for (let looks = 0; looks < MAX_LOOKS && this.#read(words, HEADER_BYTES, 0); looks++) {
      const count = words[FRAME_COUNT] | 0;
      const slice = words[LAST_SLICE] | 0;
      const isWriting = (words[HEADER.isWriting / 4] & 0xff) !== 0;
      this.#read(words, HEADER_BYTES, 0);
      for (let index = 0; index < IDENTITY_WORDS.length; index++)
        this.isIntact &&= words[IDENTITY_WORDS[index]] === this.#identity[index];
      if (!this.isIntact || count !== (words[FRAME_COUNT] | 0) || slice !== (words[LAST_SLICE] | 0)) continue;
      this.#count = count;
      this.#isWriting = isWriting;
      if (count !== 0 && !isWriting) {
        this.#knownCount = count;
        this.#knownSlice = (slice >>> 0) % this.layout.depth;
      }
      return true;
    }
    return false;
  }

  #isOverwritten(wanted: number): boolean {
    const later = (this.#count - wanted) | 0;
    return later < 0 || later + (this.#isWriting ? 1 : 0) >= this.layout.depth;
  }

  #miss(frames: number): void {
    this.missed += frames;
    this.#passed = (this.#passed + frames) | 0;
  }

  /**
   * The time of acquisition, or from a writer that gives none, that of writing. A ring has both for each frame, but
   * some writers fill in only the header's, which are those of the newest.
   */
  #readTime(slice: number, isNewest: boolean, frame: { timeSeconds: number }): void {
    const { isRing, acquisitionTimes, writeTimes } = this.layout;
    const hasTime =
      (isRing && this.#readStamp(acquisitionTimes + slice * TIMESPEC_BYTES)) ||
      (isNewest && this.#readNewestStamp(HEADER.acquisitionTime)) ||
      (isRing && this.#readStamp(writeTimes + slice * TIMESPEC_BYTES)) ||
      (isNewest && this.#readNewestStamp(HEADER.writeTime));
    if (!hasTime) return;
    const time = this.#timespec;
    // Only CLOCK_TAI can be ahead of UTC. Where the kernel knows no leap seconds, the two are the same.
    const aheadSeconds = Math.max(time[0], this.#words[HEADER.writeTime / 4]) - now().unixSeconds;
    this.#isOnTai ||= aheadSeconds > 1;
    frame.timeSeconds = time[0] - (this.#isOnTai ? kernelTaiOffsetSeconds() : 0) + time[2] / 1e9;
  }

  #readStamp(offset: number): boolean {
    return this.#read(this.#timespec, TIMESPEC_BYTES, offset) && this.#timespec[0] !== 0;
  }

  /** From the header at the last look. A writer that had begun the next frame by then may have stamped that. */
  #readNewestStamp(offset: number): boolean {
    const words = this.#words;
    for (let word = 0; word < this.#timespec.length; word++) this.#timespec[word] = words[offset / 4 + word];
    return this.#timespec[0] !== 0 && (words[HEADER.isWriting / 4] & 0xff) === 0;
  }

  #readExposure(frame: { exposureSeconds: number }): void {
    if (this.#exposureOffset === undefined) {
      const keyword = this.keywords.find(
        ({ name, value }) => /^EXP(TIME|OSURE)$/i.test(name) && typeof value !== "string",
      );
      this.#exposureOffset = keyword?.offset ?? 0;
      this.#isExposureWhole = typeof keyword?.value === "bigint";
    }
    if (this.#exposureOffset === 0) return;
    this.#read(this.#isExposureWhole ? this.#timespec : this.#exposure, 8, this.#exposureOffset);
    const seconds = this.#isExposureWhole ? this.#timespec[0] : this.#exposure[0];
    if (seconds > 0) frame.exposureSeconds = seconds;
  }

  #writePid(offset: number, pid: number): void {
    writeSync(this.#file.descriptor, Int32Array.of(pid), 0, 4, offset);
  }

  #claimSemaphore(): { pidOffset: number; semaphore: FileSemaphore } | undefined {
    const { semaphoreCount, readerPids, semaphores } = this.layout;
    const pids = new Int32Array(semaphoreCount);
    this.#read(pids, pids.byteLength, readerPids);
    const index = pids.findIndex((pid) => pid <= 0 || !existsSync(`/proc/${pid}`));
    if (index < 0 || !this.isIntact) return undefined;
    const semaphore = new FileSemaphore(this.#file.descriptor, semaphores + index * SEMAPHORE_BYTES);
    this.#writePid(readerPids + 4 * index, process.pid);
    return { pidOffset: readerPids + 4 * index, semaphore };
  }
}
