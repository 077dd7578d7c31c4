import { constants } from "node:os";
import { type DatagramBatch, MAX_BATCH_DATAGRAMS, MAX_DATAGRAM_BYTES } from "./batch.js";
import {
  CMSGHDR,
  encodeAddress,
  encodeSocketAddress,
  errno,
  IOVEC,
  LinuxSocket,
  MMSGHDR,
  nativeBaseOf,
  OPTIONS,
  sendmmsg,
  systemError,
  writePointer,
} from "./linux.js";
import { isMulticast } from "./network.js";
import { SEND_BUFFER_BYTES, type SenderOptions, type UdpSender } from "./types.js";

const MAX_SEGMENTS = 64;
const SEND_TIMEOUT_MS = 1000;
const { EINTR, EINVAL, EIO, EMSGSIZE } = constants.errno;

/** Sends a batch in one `sendmmsg`, with each run of equal datagrams as one message that the kernel splits (GSO). */
export class BatchedSender implements UdpSender {
  readonly transport = "batched";
  readonly gathers = true;
  readonly #socket: LinuxSocket;
  readonly #nativeBase: number;
  readonly #messages: number;
  readonly #nativeMessages: bigint;
  readonly #controls: number;
  readonly #iovecs: number;
  /** The index in the batch of each message's first datagram. */
  readonly #firstDatagrams = new Int32Array(MAX_BATCH_DATAGRAMS + 1);
  #maxSegments = MAX_SEGMENTS;
  #iovecCount = 0;
  /** The end of the bytes in the last iovec, if the current message may still extend it. */
  #openEnd = -1;

  constructor(private readonly options: SenderOptions) {
    const { arena, address, port, interfaceAddress, ttl } = options;
    // Not connected: a connected socket would fail a send for each "port unreachable" while nobody listens.
    this.#socket = new LinuxSocket((socket) => {
      socket.set("SO_BROADCAST", 1);
      socket.set("SO_SNDBUF", SEND_BUFFER_BYTES);
      socket.setTimeout("SO_SNDTIMEO", SEND_TIMEOUT_MS);
      if (ttl !== undefined) socket.set(isMulticast(address) ? "IP_MULTICAST_TTL" : "IP_TTL", ttl);
      if (!interfaceAddress) return;
      socket.bind(interfaceAddress, 0);
      if (isMulticast(address)) socket.set("IP_MULTICAST_IF", Uint8Array.from(encodeAddress(interfaceAddress)));
    });
    // Kernels before 4.18 would ignore the control message, and send a whole run as one datagram.
    if (!this.#socket.trySet("UDP_SEGMENT", 0)) this.#stopSegmenting("this kernel has none");

    const destination = encodeSocketAddress(address, port);
    const name = arena.allocate(
      destination.length + MAX_BATCH_DATAGRAMS * (MMSGHDR.size + CMSGHDR.size + 3 * IOVEC.size),
    );
    arena.bytesAt(name, destination.length).set(destination);
    this.#messages = name + destination.length;
    this.#controls = this.#messages + MAX_BATCH_DATAGRAMS * MMSGHDR.size;
    this.#iovecs = this.#controls + MAX_BATCH_DATAGRAMS * CMSGHDR.size;
    this.#nativeBase = nativeBaseOf(arena);
    this.#nativeMessages = BigInt(this.#nativeBase + this.#messages);
    const { view } = arena;
    for (let index = 0; index < MAX_BATCH_DATAGRAMS; index++) {
      const message = this.#messages + index * MMSGHDR.size;
      const control = this.#controls + index * CMSGHDR.size;
      writePointer(view, message + MMSGHDR.name, this.#nativeBase + name);
      view.setUint32(message + MMSGHDR.nameLength, destination.length, true);
      writePointer(view, message + MMSGHDR.control, this.#nativeBase + control);
      view.setUint32(control + CMSGHDR.length, CMSGHDR.data + 2, true);
      view.setInt32(control + CMSGHDR.level, OPTIONS.UDP_SEGMENT[0], true);
      view.setInt32(control + CMSGHDR.type, OPTIONS.UDP_SEGMENT[1], true);
    }
  }

  send(batch: DatagramBatch): undefined {
    for (let next = 0; next < batch.count; ) {
      const count = this.#buildMessages(batch, next);
      const sent = sendmmsg(this.#socket.fd, this.#nativeMessages, count, 0);
      if (sent >= 0) next = this.#firstDatagrams[sent];
      else this.#recoverFrom(errno());
    }
  }

  close(): void {
    this.#socket.close();
  }

  #recoverFrom(error: number): void {
    if (error === EINTR) return;
    const wasSegmented = this.#firstDatagrams[1] - this.#firstDatagrams[0] > 1;
    const failure = systemError("sendmmsg", error);
    if (!wasSegmented || (error !== EIO && error !== EINVAL && error !== EMSGSIZE)) throw failure;
    this.#stopSegmenting(failure.message);
  }

  #stopSegmenting(reason: string): void {
    this.#maxSegments = 1;
    this.options.log.notice(`UDP segmentation offload was refused (${reason}); sending without it, which is slower`);
  }

  #buildMessages(batch: DatagramBatch, from: number): number {
    const { view } = this.options.arena;
    let count = 0;
    this.#iovecCount = 0;
    for (let first = from; first < batch.count; count++) {
      const end = this.#endOfRun(batch, first);
      const firstIovec = this.#iovecCount;
      this.#openEnd = -1;
      for (let index = first; index < end; index++) this.#gather(batch, index);
      const message = this.#messages + count * MMSGHDR.size;
      writePointer(view, message + MMSGHDR.iov, this.#nativeBase + this.#iovecs + firstIovec * IOVEC.size);
      view.setUint32(message + MMSGHDR.iovCount, this.#iovecCount - firstIovec, true);
      view.setUint32(message + MMSGHDR.controlLength, end - first > 1 ? CMSGHDR.size : 0, true);
      view.setUint16(this.#controls + count * CMSGHDR.size + CMSGHDR.data, batch.lengthOf(first), true);
      this.#firstDatagrams[count] = first;
      first = end;
    }
    this.#firstDatagrams[count] = batch.count;
    return count;
  }

  /** The kernel cuts a message into equal segments, of which only the last may be shorter. */
  #endOfRun(batch: DatagramBatch, first: number): number {
    const segmentBytes = batch.lengthOf(first);
    const limit = Math.min(batch.count, first + this.#maxSegments);
    let bytes = segmentBytes;
    for (let index = first + 1; index < limit; index++) {
      const length = batch.lengthOf(index);
      bytes += length;
      if (length > segmentBytes || bytes > MAX_DATAGRAM_BYTES) return index;
      if (length < segmentBytes) return index + 1;
    }
    return limit;
  }

  #gather(batch: DatagramBatch, index: number): void {
    const address = batch.addresses[index];
    if (batch.bodyLengths[index] === 0) {
      this.#addBytes(address, batch.ownLengths[index]);
      return;
    }
    const headLength = batch.ownLengths[index] - batch.tailLengths[index];
    this.#addBytes(address, headLength);
    this.#addBytes(batch.bodyAddresses[index], batch.bodyLengths[index]);
    this.#addBytes(address + headLength, batch.tailLengths[index]);
  }

  /** Neighbouring bytes share an iovec: the kernel pays for each one. */
  #addBytes(address: number, length: number): void {
    const { view } = this.options.arena;
    if (address === this.#openEnd) {
      const field = this.#iovecs + (this.#iovecCount - 1) * IOVEC.size + IOVEC.length;
      view.setUint32(field, view.getUint32(field, true) + length, true);
    } else {
      const iovec = this.#iovecs + this.#iovecCount++ * IOVEC.size;
      writePointer(view, iovec + IOVEC.base, this.#nativeBase + address);
      view.setUint32(iovec + IOVEC.length, length, true);
    }
    this.#openEnd = address + length;
  }
}
