import { randomBytes } from "node:crypto";
import { closeSync, constants, fstatSync, linkSync, openSync, renameSync, rmSync } from "node:fs";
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
  type Layout,
  ownLayoutOf,
  readLayout,
  SEMAPHORE_BYTES,
  TIMESPEC_BYTES,
  versionOf,
} from "./layout.js";
import {
  copyMemory,
  initSemaphore,
  kernelTaiOffsetSeconds,
  Mapping,
  nativeAddressesIn,
  postSemaphore,
  reserveFile,
} from "./linux.js";

/** A semaphore that nobody waits on is posted no further than this. */
const MAX_SEMAPHORE_VALUE = 10;
/** The largest file whose bytes one view can hold. */
const MAX_FILE_BYTES = 2 ** 32 - 8;
/** Indices into the header's 32-bit words. */
const FRAME_COUNT = HEADER.frameCount / 4;
const LAST_SLICE = HEADER.lastSlice / 4;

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

/** A claimed file, mapped. */
interface Target {
  claim: OpenFile;
  descriptor: number;
  layout: Layout;
  mapping: Mapping;
  slices: bigint[];
  semaphores: bigint[];
}

function mapTarget(claim: OpenFile, descriptor: number, layout: Layout): Target {
  const mapping = new Mapping(descriptor, layout.fileBytes);
  mapping.bytes.writeInt32LE(process.pid, HEADER.creatorPid);
  const slices = mapping.addressesOf(layout.pixels, layout.depth, layout.frameBytes);
  const semaphores = mapping.addressesOf(layout.semaphores, layout.semaphoreCount + 1, SEMAPHORE_BYTES);
  return { claim, descriptor, layout, mapping, slices, semaphores };
}

/** Writes frames into a file of milk's shared memory. It never waits for a reader. */
export class ShmWriter {
  #target: Target | undefined;
  readonly #nativeAddressOf: (frame: FrameToWrite) => bigint;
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

  write(frame: FrameToWrite): void {
    if (!this.#fits(frame)) this.prepare(frame);
    const { layout, mapping, slices, semaphores } = required(this.#target, "the stream");
    const { words, bytes } = mapping;
    const slice = words[FRAME_COUNT] === 0 && words[FRAME_COUNT + 1] === 0 ? 0 : (words[LAST_SLICE] + 1) % layout.depth;
    // An exchange is a full barrier, so no reader can see new pixels before it sees the flag.
    Atomics.exchange(bytes, HEADER.isWriting, 1);
    copyMemory(slices[slice], this.#nativeAddressOf(frame), layout.frameBytes);
    const taiOffsetSeconds = kernelTaiOffsetSeconds();
    this.#time[0] = frame.timeSeconds + taiOffsetSeconds;
    this.#writeTime(words, HEADER.acquisitionTime);
    if (layout.isRing) this.#writeTime(words, layout.acquisitionTimes + slice * TIMESPEC_BYTES);
    this.#time[0] = now().unixSeconds + taiOffsetSeconds;
    this.#writeTime(words, HEADER.writeTime);
    if (layout.isRing) this.#writeTime(words, layout.writeTimes + slice * TIMESPEC_BYTES);
    words[LAST_SLICE] = slice;
    Atomics.add(words, FRAME_COUNT, 1);
    if (words[FRAME_COUNT] === 0) words[FRAME_COUNT + 1]++;
    if (layout.isRing) words.copyWithin(layout.counts / 4 + 2 * slice, FRAME_COUNT, FRAME_COUNT + 2);
    Atomics.store(bytes, HEADER.isWriting, 0);
    // A semaphore's value is its first word.
    for (let index = 0; index < semaphores.length; index++) {
      const value = Atomics.load(words, (layout.semaphores + index * SEMAPHORE_BYTES) / 4);
      if (value < MAX_SEMAPHORE_VALUE) postSemaphore(semaphores[index]);
    }
  }

  /** The file stays, so that readers go on when a writer comes back. */
  close(): void {
    if (!this.#target) return;
    const { mapping, descriptor, claim } = this.#target;
    this.#target = undefined;
    mapping.unmap();
    closeSync(descriptor);
    closeSync(claim.descriptor);
  }

  #fits(shape: FrameShape): boolean {
    return this.#target !== undefined && isSameShape(shape, this.#target.layout) && this.#target.mapping.hasItsSize;
  }

  #writeTime(words: Uint32Array, offset: number): void {
    const seconds = Math.floor(this.#time[0]);
    words[offset / 4] = seconds;
    words[offset / 4 + 2] = (this.#time[0] - seconds) * 1e9;
  }

  #open(layout: Layout): void {
    if (layout.fileBytes > MAX_FILE_BYTES)
      throw new UserError(`it would take ${describeBytes(layout.fileBytes)}, and the limit is 4 GiB; lower depth`);
    const former = this.#target ? undefined : claimFile(this.options.path);
    let target: Target | undefined;
    try {
      target = (former && this.#adopt(former, layout)) ?? this.#create(layout, Boolean(former ?? this.#target));
    } finally {
      if (former && target?.claim !== former) closeSync(former.descriptor);
    }
    this.close();
    this.#target = target;
  }

  /** Goes on in a file that an earlier writer left, if it is our own and just what we would make. */
  #adopt(claim: OpenFile, layout: Layout): Target | undefined {
    const { stats, header } = claim;
    if (stats.uid !== process.geteuid?.() || stats.nlink !== 1 || versionOf(header) !== this.options.version) return;
    // A writer that died in the middle of a frame has left pixels that must not pass for a whole one.
    if (header[HEADER.isWriting] !== 0) return;
    try {
      if (!isDeepStrictEqual(readLayout(header, stats.size), layout)) return;
      return mapTarget(claim, openSync(`/proc/self/fd/${claim.descriptor}`, "r+"), layout);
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
      target = mapTarget(claim, descriptor, layout);
      const { bytes, words } = target.mapping;
      describeFile(bytes, layout, name, fstatSync(descriptor, { bigint: true }).ino);
      for (const semaphore of target.semaphores) initSemaphore(semaphore, 1, 0);
      this.#time[0] = now().unixSeconds + kernelTaiOffsetSeconds();
      for (const offset of [HEADER.creationTime, HEADER.accessTime]) this.#writeTime(words, offset);
      bytes.write(version, HEADER.version);
      // Of two writers that both found the name free, a link fails for the second.
      (replaces ? renameSync : linkSync)(draft, path);
      return target;
    } catch (error) {
      target?.mapping.unmap();
      if (claim) closeSync(claim.descriptor);
      closeSync(descriptor);
      throw codeOf(error) === "EEXIST" ? new UserError(`it has a writer already; ${RIVAL_ADVICE}`) : error;
    } finally {
      rmSync(draft, { force: true });
    }
  }
}
