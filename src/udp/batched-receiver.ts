import { constants } from "node:os";
import { now } from "../base/clock.js";
import {
  CMSGHDR,
  encodeAddress,
  errno,
  IOVEC,
  isRealTimeThread,
  LinuxSocket,
  MMSGHDR,
  MSG_DONTWAIT,
  MSG_WAITFORONE,
  nativeBaseOf,
  recvmmsg,
  SOCKADDR_IN,
  SOCKET_ADDRESS_BYTES,
  sizeReceiveBuffer,
  systemError,
  writePointer,
} from "./linux.js";
import { isMulticast } from "./network.js";
import type { ReceiverOptions, Sender, UdpReceiver } from "./types.js";

const MESSAGES = 8;
const MESSAGE_BYTES = 65_536;
/**
 * Waking a receiver costs the thread that delivers its packets more than a small message does. So after this many
 * fetches in a row that had to wait for less than `DENSE_WAIT_MS`, it polls for that long before it sleeps.
 */
const DENSE_FETCHES = 32;
const DENSE_WAIT_MS = 0.05;
const { EAGAIN, EINTR } = constants.errno;

/** Takes many messages in one `recvmmsg`, each of which may be a run of datagrams that the kernel joined (GRO). */
export class BatchedReceiver implements UdpReceiver {
  readonly transport = "batched";
  readonly port: number;
  readonly bufferBytes: number;
  readonly #socket: LinuxSocket;
  readonly #buffers: number;
  readonly #messages: number;
  readonly #controls: number;
  readonly #names: number;
  readonly #sender: Sender = { address: 0, port: 0 };
  readonly #nativeMessages: bigint;
  readonly #busyWait: boolean;
  /** Linux stops a real-time thread that never sleeps for 50 ms of each second, in which its socket would overflow. */
  readonly #mayPoll = !isRealTimeThread();
  #timeoutMs = 0;
  #denseFetches = 0;
  #pollUntilMs = Number.NaN;
  /** The messages of the last call, and how far the sink has got with them. */
  #count = 0;
  #index = 0;
  #offset = 0;

  constructor(private readonly options: ReceiverOptions) {
    const { arena, address, interfaceAddress = "0.0.0.0" } = options;
    this.#socket = new LinuxSocket((socket) => {
      socket.trySet("UDP_GRO", 1);
      if (isMulticast(address)) {
        socket.set("SO_REUSEADDR", 1);
        // Or the group would also arrive from interfaces on which other programs have joined it.
        socket.set("IP_MULTICAST_ALL", 0);
        socket.set("IP_ADD_MEMBERSHIP", Uint8Array.of(...encodeAddress(address), ...encodeAddress(interfaceAddress)));
      }
      socket.bind(address, options.port);
    });
    this.#busyWait = options.busyWait === true;
    this.port = this.#socket.port;
    this.bufferBytes = sizeReceiveBuffer(this.#socket.fd, options.bufferBytes);

    this.#buffers = arena.allocate(
      MESSAGES * (MESSAGE_BYTES + MMSGHDR.size + CMSGHDR.size + IOVEC.size + SOCKET_ADDRESS_BYTES),
    );
    // Touching the buffers now spares the first frame their page faults.
    arena.bytesAt(this.#buffers, MESSAGES * MESSAGE_BYTES).fill(0);
    this.#messages = this.#buffers + MESSAGES * MESSAGE_BYTES;
    this.#controls = this.#messages + MESSAGES * MMSGHDR.size;
    this.#names = this.#controls + MESSAGES * (CMSGHDR.size + IOVEC.size);
    const nativeBase = nativeBaseOf(arena);
    this.#nativeMessages = BigInt(nativeBase + this.#messages);
    const { view } = arena;
    for (let index = 0; index < MESSAGES; index++) {
      const message = this.#messages + index * MMSGHDR.size;
      const iovec = this.#controls + MESSAGES * CMSGHDR.size + index * IOVEC.size;
      writePointer(view, iovec + IOVEC.base, nativeBase + this.#buffers + index * MESSAGE_BYTES);
      view.setUint32(iovec + IOVEC.length, MESSAGE_BYTES, true);
      writePointer(view, message + MMSGHDR.name, nativeBase + this.#names + index * SOCKET_ADDRESS_BYTES);
      view.setUint32(message + MMSGHDR.nameLength, SOCKET_ADDRESS_BYTES, true);
      writePointer(view, message + MMSGHDR.iov, nativeBase + iovec);
      view.setUint32(message + MMSGHDR.iovCount, 1, true);
      writePointer(view, message + MMSGHDR.control, nativeBase + this.#controls + index * CMSGHDR.size);
      view.setUint32(message + MMSGHDR.controlLength, CMSGHDR.size, true);
    }
  }

  receive(timeoutMs: number): boolean {
    if (this.#index === this.#count && !this.#await(timeoutMs)) return false;
    while (this.#index < this.#count && this.#split(this.#index));
    return true;
  }

  close(): void {
    this.#socket.close();
  }

  #await(timeoutMs: number): boolean {
    const busyWait = this.#busyWait;
    this.#pollUntilMs = now().ms + (busyWait ? timeoutMs : DENSE_WAIT_MS);
    const polls = busyWait || (this.#mayPoll && this.#denseFetches === DENSE_FETCHES && timeoutMs > 0);
    const hasCome = (polls && this.#poll()) || (!busyWait && this.#fetch(timeoutMs));
    const isDense = hasCome && now().ms < this.#pollUntilMs;
    this.#denseFetches = isDense ? Math.min(this.#denseFetches + 1, DENSE_FETCHES) : 0;
    return hasCome;
  }

  #poll(): boolean {
    while (!this.#fetch(0)) if (now().ms >= this.#pollUntilMs) return false;
    return true;
  }

  #fetch(timeoutMs: number): boolean {
    if (timeoutMs > 0 && timeoutMs !== this.#timeoutMs) {
      // recvmmsg's own time-out is looked at only after a datagram has come.
      this.#socket.setTimeout("SO_RCVTIMEO", timeoutMs);
      this.#timeoutMs = timeoutMs;
    }
    const flags = timeoutMs > 0 ? MSG_WAITFORONE : MSG_DONTWAIT;
    const count = recvmmsg(this.#socket.fd, this.#nativeMessages, MESSAGES, flags, 0);
    if (count < 0) {
      const error = errno();
      if (error === EAGAIN || error === EINTR) return false;
      throw systemError("recvmmsg", error);
    }
    this.#count = count;
    this.#index = 0;
    return true;
  }

  /** False if the sink has asked for a pause. */
  #split(index: number): boolean {
    const { arena, sink } = this.options;
    const { view } = arena;
    const message = this.#messages + index * MMSGHDR.size;
    const length = view.getInt32(message + MMSGHDR.length, true);
    // UDP_GRO is the only control message that this socket asks for.
    const isJoined = view.getInt32(message + MMSGHDR.controlLength, true) > 0;
    const segmentBytes = isJoined ? view.getInt32(this.#controls + index * CMSGHDR.size + CMSGHDR.data, true) : length;
    const start = this.#buffers + index * MESSAGE_BYTES;
    const sender = this.#sender;
    const name = this.#names + index * SOCKET_ADDRESS_BYTES;
    sender.port = view.getUint16(name + SOCKADDR_IN.port);
    sender.address = view.getInt32(name + SOCKADDR_IN.address);
    let offset = this.#offset;
    let goesOn: boolean;
    do {
      goesOn = sink.accept(start + offset, Math.min(segmentBytes, length - offset), sender) !== false;
      offset += segmentBytes;
    } while (goesOn && offset < length);
    this.#offset = offset < length ? offset : 0;
    if (offset >= length) {
      view.setUint32(message + MMSGHDR.controlLength, CMSGHDR.size, true);
      this.#index++;
    }
    return goesOn;
  }
}
