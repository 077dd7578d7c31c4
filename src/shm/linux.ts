// The calls for shared memory that Node lacks. Importing this fails where they are not to be had.
import koffi from "koffi";
import { now } from "../base/clock.js";
import type { Arena } from "../kernels/arena.js";
import { nativeBaseOf, systemError } from "../udp/linux.js";

const libc = koffi.load(null);
const mmap = libc.func("void *mmap(void *at, size_t bytes, int protection, int flags, int fd, int64_t offset)");
const munmap = libc.func("int munmap(void *at, size_t bytes)");
const lseek = libc.func("int64_t lseek(int fd, int64_t offset, int whence)");
const fallocate = libc.func("int posix_fallocate(int fd, int64_t offset, int64_t bytes)");
const clockGetTime = libc.func("int clock_gettime(int clock, void *time)");
const futex = libc.func(
  "long syscall(long number, uintptr_t at, long operation, long value, void *timeout, uintptr_t second, long change)",
);

// An address goes as a BigInt that was made once, so that a call allocates nothing.
const writeMemory = libc.func("int64_t pwrite(int fd, uintptr_t from, size_t bytes, int64_t offset)");
const writeArray = libc.func("int64_t pwrite(int fd, void *from, size_t bytes, int64_t offset)");
export const initSemaphore: (at: Uint8Array, isShared: 1, value: 0) => number = libc.func(
  "int sem_init(void *at, int shared, unsigned int value)",
);

const READ_AND_WRITE = 3;
const MAP_SHARED = 1;
const MAP_FAILED = 2n ** 64n - 1n;
const SEEK_END = 2;
const CLOCK_TAI = 11;
const SYS_FUTEX = process.arch === "arm64" ? 98 : 202;
const FUTEX_WAIT = 0;
/** Among other things it sets a second word, to the twelve bits from bit 12 of its last argument. */
const FUTEX_WAKE_OP = 5;
/** With this in that argument it adds the bits, and does not set them. */
const FUTEX_OP_ADD = 1 << 28;
/** A multiple of every page size. */
const MAP_ALIGNMENT_BYTES = 65_536;

/** A `struct timespec` as four halves. */
const timespec = new Uint32Array(4);

/** What the kernel adds to UTC for CLOCK_TAI: 37 where a time daemon has set it, and otherwise 0. */
export function kernelTaiOffsetSeconds(): number {
  clockGetTime(CLOCK_TAI, timespec);
  return Math.round(timespec[0] + timespec[2] / 1e9 - now().unixSeconds) | 0;
}

/**
 * One of glibc's semaphores in a file. Its words are left to the kernel, which reports an error where `sem_post` or
 * `sem_timedwait` would end the process because the file has been cut short.
 */
export class FileSemaphore {
  readonly #base: bigint;
  readonly #value: bigint;
  /** A post wakes nobody unless this word says that somebody waits. */
  readonly #waiters: bigint;

  constructor(descriptor: number, offset: number) {
    const within = offset % MAP_ALIGNMENT_BYTES;
    this.#base = mmap(null, MAP_ALIGNMENT_BYTES, READ_AND_WRITE, MAP_SHARED, descriptor, offset - within);
    if (this.#base === MAP_FAILED) throw systemError("mmap");
    this.#value = this.#base + BigInt(within);
    this.#waiters = this.#base + BigInt(within + 4);
  }

  post(): void {
    futex(SYS_FUTEX, this.#value, FUTEX_WAKE_OP, 1, null, this.#value, FUTEX_OP_ADD | (1 << 12));
  }

  /** For its only waiter. It forgets the posts so far. */
  clear(): void {
    this.#set(this.#waiters, 1);
    this.#set(this.#value, 0);
  }

  /** Sleeps unless there has been a post since `clear`. `timeoutMs` is less than a second. */
  wait(timeoutMs: number): void {
    timespec.fill(0);
    timespec[2] = timeoutMs * 1e6;
    futex(SYS_FUTEX, this.#value, FUTEX_WAIT, 0, timespec, 0, 0);
  }

  close(): void {
    munmap(this.#base, MAP_ALIGNMENT_BYTES);
  }

  #set(word: bigint, value: 0 | 1): void {
    futex(SYS_FUTEX, word, FUTEX_WAKE_OP, 0, null, word, value << 12);
  }
}

/** Claims the space now, so that no frame meets a full file system. */
export function reserveFile(descriptor: number, bytes: number): void {
  const errorNumber = fallocate(descriptor, 0, bytes);
  if (errorNumber !== 0) throw systemError(`reserving ${bytes} bytes`, errorNumber);
}

export function sizeOfFile(descriptor: number): number {
  return lseek(descriptor, 0, SEEK_END);
}

/** Unlike Node's own write, it allocates nothing. `from` is a native address or an array. */
export function writeAt(descriptor: number, from: bigint | Uint32Array, bytes: number, offset: number): void {
  const written = (typeof from === "bigint" ? writeMemory : writeArray)(descriptor, from, bytes, offset);
  if (written !== bytes)
    throw written < 0 ? systemError("writing") : new Error(`only ${written} of ${bytes} bytes were written`);
}

/** Returns a function that gives the native address of a frame's pixels. A pool has few, so each is made once. */
export function nativeAddressesIn(arena: Arena): (frame: { readonly address: number }) => bigint {
  const base = nativeBaseOf(arena);
  const known = new Map<number, bigint>();
  return ({ address }) => {
    if (!known.has(address | 0)) known.set(address | 0, BigInt(base + address));
    return known.get(address | 0) as bigint;
  };
}
