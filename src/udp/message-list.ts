import type { Arena } from "../kernels/arena.js";
import { type DatagramBatch, type DatagramRun, MAX_BATCH_DATAGRAMS, MAX_DATAGRAM_BYTES } from "./batch.js";
import { CMSGHDR, IOVEC, MMSGHDR, nativeBaseOf, OPTIONS, SOCKET_ADDRESS_BYTES, writePointer } from "./linux.js";

const MAX_IOVECS = 3 * MAX_BATCH_DATAGRAMS;

/**
 * A batch as the argument of `sendmmsg`. Neighbouring datagrams of one size share a message, which the kernel cuts
 * into equal segments again (GSO). Only a message's last segment may be shorter.
 */
export class MessageList {
  count = 0;
  /** The address of each message in this process's memory. They are made once, since each BigInt is allocated. */
  readonly pointers: bigint[] = [];
  /** The datagrams in each message. */
  readonly segmentCounts = new Int32Array(MAX_BATCH_DATAGRAMS);
  readonly #name: Uint8Array;
  readonly #nativeBase: number;
  readonly #messages: number;
  readonly #controls: number;
  readonly #iovecs: number;
  #destination: Uint8Array | undefined;
  #nextIovec = 0;
  // The next four fields describe the last message.
  #firstIovec = 0;
  #segmentBytes = 0;
  #freeSegments = 0;
  /** Where the bytes of its last iovec end. */
  #openEnd = 0;

  constructor(private readonly arena: Arena) {
    const name = arena.allocate(
      SOCKET_ADDRESS_BYTES + MAX_BATCH_DATAGRAMS * (MMSGHDR.size + CMSGHDR.size) + MAX_IOVECS * IOVEC.size,
    );
    this.#name = arena.bytesAt(name, SOCKET_ADDRESS_BYTES);
    this.#messages = name + SOCKET_ADDRESS_BYTES;
    this.#controls = this.#messages + MAX_BATCH_DATAGRAMS * MMSGHDR.size;
    this.#iovecs = this.#controls + MAX_BATCH_DATAGRAMS * CMSGHDR.size;
    this.#nativeBase = nativeBaseOf(arena);
    const { view } = arena;
    for (let index = 0; index < MAX_BATCH_DATAGRAMS; index++) {
      const message = this.#messages + index * MMSGHDR.size;
      const control = this.#controls + index * CMSGHDR.size;
      this.pointers.push(BigInt(this.#nativeBase + message));
      writePointer(view, message + MMSGHDR.name, this.#nativeBase + name);
      view.setUint32(message + MMSGHDR.nameLength, SOCKET_ADDRESS_BYTES, true);
      writePointer(view, message + MMSGHDR.control, this.#nativeBase + control);
      view.setUint32(control + CMSGHDR.length, CMSGHDR.data + 2, true);
      view.setInt32(control + CMSGHDR.level, OPTIONS.UDP_SEGMENT[0], true);
      view.setInt32(control + CMSGHDR.type, OPTIONS.UDP_SEGMENT[1], true);
    }
  }

  /** The messages of a batch but for its first `skipped` datagrams, to a `struct sockaddr_in`. */
  build(batch: DatagramBatch, skipped: number, maxSegments: number, destination: Uint8Array): void {
    if (destination !== this.#destination) this.#name.set(destination);
    this.#destination = destination;
    this.count = this.#freeSegments = 0;
    this.#nextIovec = this.#iovecs;
    for (let runIndex = 0, first = skipped; runIndex < batch.runCount; first -= batch.runs[runIndex++].count) {
      const run = batch.runs[runIndex];
      while (first < run.count) {
        if (this.#freeSegments === 0 || run.wireBytes > this.#segmentBytes) this.#begin(run.wireBytes, maxSegments);
        if (run.wireBytes < this.#segmentBytes) this.#freeSegments = 1;
        const count = Math.min(this.#freeSegments, run.count - first);
        this.#append(run, first, count);
        first += count;
      }
    }
  }

  #begin(segmentBytes: number, maxSegments: number): void {
    const { view } = this.arena;
    this.#firstIovec = this.#nextIovec;
    this.#segmentBytes = segmentBytes;
    this.#freeSegments = Math.min(maxSegments, (MAX_DATAGRAM_BYTES / segmentBytes) | 0);
    this.#openEnd = -1;
    writePointer(view, this.#messages + this.count * MMSGHDR.size + MMSGHDR.iov, this.#nativeBase + this.#firstIovec);
    view.setUint16(this.#controls + this.count * CMSGHDR.size + CMSGHDR.data, segmentBytes, true);
    this.segmentCounts[this.count++] = 0;
  }

  #append({ address, ownBytes, bodyAddress, bodyBytes, tailBytes }: DatagramRun, first: number, count: number): void {
    const own = address + first * ownBytes;
    if (bodyBytes === 0) {
      this.#addBytes(own, count * ownBytes);
    } else {
      this.#addBytes(own, ownBytes - tailBytes);
      for (let index = 0; index < count; index++) {
        this.#addIovec(bodyAddress + (first + index) * bodyBytes, bodyBytes);
        // This datagram's tail, and the next one's head.
        this.#addIovec(own + (index + 1) * ownBytes - tailBytes, index < count - 1 ? ownBytes : tailBytes);
      }
      this.#openEnd = own + count * ownBytes;
    }
    this.#freeSegments -= count;
    const { view } = this.arena;
    const last = this.count - 1;
    const message = this.#messages + last * MMSGHDR.size;
    this.segmentCounts[last] += count;
    view.setUint32(message + MMSGHDR.iovCount, (this.#nextIovec - this.#firstIovec) / IOVEC.size, true);
    view.setUint32(message + MMSGHDR.controlLength, this.segmentCounts[last] > 1 ? CMSGHDR.size : 0, true);
  }

  /** Neighbouring bytes share an iovec: the kernel pays for each one. */
  #addBytes(address: number, length: number): void {
    const { view } = this.arena;
    const lastLength = this.#nextIovec - IOVEC.size + IOVEC.length;
    if (address === this.#openEnd) view.setUint32(lastLength, view.getUint32(lastLength, true) + length, true);
    else this.#addIovec(address, length);
    this.#openEnd = address + length;
  }

  #addIovec(address: number, length: number): void {
    const { view } = this.arena;
    writePointer(view, this.#nextIovec + IOVEC.base, this.#nativeBase + address);
    view.setUint32(this.#nextIovec + IOVEC.length, length, true);
    this.#nextIovec += IOVEC.size;
  }
}
