// The socket calls that Node lacks. Importing this fails where they are not to be had.
import { closeSync, openSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import koffi from "koffi";
import { REAL_TIME_POLICIES } from "../base/scheduling.js";
import type { Arena } from "../kernels/arena.js";

if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) {
  throw new Error(`it needs Linux on x64 or arm64, not ${process.platform} on ${process.arch}`);
}

const libc = koffi.load(null);
const socket = libc.func("int socket(int domain, int type, int protocol)");
const close = libc.func("int close(int fd)");
const dup3 = libc.func("int dup3(int from, int to, int flags)");
const bind = libc.func("int bind(int fd, const void *address, uint32_t length)");
export const getsockname = libc.func("int getsockname(int fd, void *address, void *length)");
const setsockopt = libc.func("int setsockopt(int fd, int level, int name, const void *value, uint32_t length)");
const getsockopt = libc.func("int getsockopt(int fd, int level, int name, void *value, void *length)");

// An address goes as a BigInt: koffi has nothing to convert, and V8 nothing to allocate, as it has for a large number.
export const sendmmsg: (fd: number, messages: bigint, count: number, flags: number) => number = libc.func(
  "int sendmmsg(int fd, uintptr_t messages, unsigned int count, int flags)",
);
export const recvmmsg: (fd: number, messages: bigint, count: number, flags: number, timeout: 0) => number = libc.func(
  "int recvmmsg(int fd, uintptr_t messages, unsigned int count, int flags, uintptr_t timeout)",
);

const schedGetscheduler = libc.func("int sched_getscheduler(int thread)");

export function isRealTimeThread(): boolean {
  // The policy is in the low byte, and flags are above it.
  return Object.values(REAL_TIME_POLICIES).includes(schedGetscheduler(0) & 0xff);
}

export const errno: () => number = koffi.errno;

const AF_INET = 2;
export const SOCK_DGRAM = 2;
const CLOEXEC = 0x80000;
export const MSG_DONTWAIT = 0x40;
export const MSG_WAITFORONE = 0x10000;

/** Level and name. */
export const OPTIONS = {
  SO_REUSEADDR: [1, 2],
  SO_TYPE: [1, 3],
  SO_BROADCAST: [1, 6],
  SO_SNDBUF: [1, 7],
  SO_RCVBUF: [1, 8],
  SO_RCVTIMEO: [1, 20],
  SO_SNDTIMEO: [1, 21],
  SO_RCVBUFFORCE: [1, 33],
  SO_MEMINFO: [1, 55],
  IP_TTL: [0, 2],
  IP_RECVERR: [0, 11],
  IP_MULTICAST_IF: [0, 32],
  IP_MULTICAST_TTL: [0, 33],
  IP_ADD_MEMBERSHIP: [0, 35],
  IP_MULTICAST_ALL: [0, 49],
  UDP_SEGMENT: [17, 103],
  UDP_GRO: [17, 104],
} as const;

type OptionName = keyof typeof OPTIONS;

/** Offsets in the 64-bit `struct mmsghdr`, `struct iovec` and `struct cmsghdr`. */
export const MMSGHDR = {
  name: 0,
  nameLength: 8,
  iov: 16,
  iovCount: 24,
  control: 32,
  controlLength: 40,
  length: 56,
  size: 64,
};
export const SOCKET_ADDRESS_BYTES = 16;
export const SOCKADDR_IN = { port: 2, address: 4 };
export const IOVEC = { base: 0, length: 8, size: 16 };
export const CMSGHDR = { length: 0, level: 8, type: 12, data: 16, size: 24 };

/** An error like Node's own, with the errno's name as its code. */
export function systemError(call: string, number: number = errno()): Error {
  const [code, text] = getSystemErrorMap().get(-number) ?? [`errno ${number}`, "unknown error"];
  return Object.assign(new Error(`${call}: ${text} (${code})`), { code });
}

export function encodeAddress(address: string): number[] {
  return address.split(".").map(Number);
}

/** A `struct sockaddr_in`. */
export function encodeSocketAddress(address: string, port: number): Uint8Array {
  return Uint8Array.of(AF_INET, 0, port >> 8, port & 0xff, ...encodeAddress(address), 0, 0, 0, 0, 0, 0, 0, 0);
}

/** Where the arena's address 0 lies in this process. User-space addresses have 48 bits, and fit a number. */
export function nativeBaseOf(arena: Arena): number {
  return Number(koffi.address(arena.bytesAt(0, 1)));
}

export function writePointer(view: DataView, address: number, pointer: number): void {
  view.setUint32(address, pointer >>> 0, true);
  view.setUint32(address + 4, pointer * 2 ** -32, true);
}

function tryWriteOption(fd: number, name: OptionName, value: number | Uint8Array | BigInt64Array): boolean {
  const bytes = typeof value === "number" ? Int32Array.of(value) : value;
  return setsockopt(fd, ...OPTIONS[name], bytes, bytes.byteLength) === 0;
}

export function readOption(fd: number, name: OptionName): number {
  const value = new Int32Array(1);
  if (getsockopt(fd, ...OPTIONS[name], value, Uint32Array.of(4)) !== 0) throw systemError(name);
  return value[0];
}

/** Returns the bytes that were granted. */
export function sizeReceiveBuffer(fd: number, bytes: number): number {
  // With CAP_NET_ADMIN the first is not held to net.core.rmem_max.
  if (!tryWriteOption(fd, "SO_RCVBUFFORCE", bytes)) tryWriteOption(fd, "SO_RCVBUF", bytes);
  // Linux reports twice what it granted: the other half is for its own bookkeeping.
  return readOption(fd, "SO_RCVBUF") / 2;
}

/** Node closes the descriptors that `fs` opened when their worker dies, so the socket takes the place of one. */
function openTrackedSocket(): number {
  const tracked = openSync("/dev/null", "r");
  const untracked = socket(AF_INET, SOCK_DGRAM | CLOEXEC, 0);
  const failure = untracked < 0 || dup3(untracked, tracked, CLOEXEC) < 0 ? systemError("socket") : undefined;
  close(untracked);
  if (!failure) return tracked;
  closeSync(tracked);
  throw failure;
}

const WMEM_ALLOC = 2;
const MEMORY_INFO = new Uint32Array(WMEM_ALLOC + 1);
const MEMORY_INFO_BYTES = new Uint32Array(1);

export class LinuxSocket {
  readonly fd: number = openTrackedSocket();

  /** Closes the socket again if `configure` throws. */
  constructor(configure: (socket: LinuxSocket) => void) {
    try {
      configure(this);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  trySet(name: OptionName, value: number | Uint8Array | BigInt64Array): boolean {
    return tryWriteOption(this.fd, name, value);
  }

  set(name: OptionName, value: number | Uint8Array | BigInt64Array): void {
    if (!this.trySet(name, value)) throw systemError(name);
  }

  setTimeout(name: "SO_RCVTIMEO" | "SO_SNDTIMEO", timeoutMs: number): void {
    const microseconds = BigInt(Math.ceil(timeoutMs * 1000));
    this.set(name, BigInt64Array.of(microseconds / 1_000_000n, microseconds % 1_000_000n));
  }

  bind(address: string, port: number): void {
    const name = encodeSocketAddress(address, port);
    if (bind(this.fd, name, name.length) !== 0) throw systemError("bind");
  }

  /** Whether some datagram that it has sent is still waiting in this host. */
  get hasUnsent(): boolean {
    MEMORY_INFO_BYTES[0] = MEMORY_INFO.byteLength;
    const [level, name] = OPTIONS.SO_MEMINFO;
    return getsockopt(this.fd, level, name, MEMORY_INFO, MEMORY_INFO_BYTES) === 0 && MEMORY_INFO[WMEM_ALLOC] > 0;
  }

  get port(): number {
    const name = Buffer.alloc(SOCKET_ADDRESS_BYTES);
    if (getsockname(this.fd, name, Uint32Array.of(name.length)) !== 0) throw systemError("getsockname");
    return name.readUInt16BE(SOCKADDR_IN.port);
  }

  close(): void {
    closeSync(this.fd);
  }
}
