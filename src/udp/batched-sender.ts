import { constants } from "node:os";
import type { Arena } from "../kernels/arena.js";
import type { DatagramBatch } from "./batch.js";
import { encodeAddress, encodeSocketAddress, errno, LinuxSocket, sendmmsg, systemError } from "./linux.js";
import { MessageList } from "./message-list.js";
import { isMulticast } from "./network.js";
import { SEND_BUFFER_BYTES, type SenderOptions, type UdpSender } from "./types.js";

const MAX_SEGMENTS = 64;
const SEND_TIMEOUT_MS = 1000;
const { EINTR, EINVAL, EIO, EMSGSIZE } = constants.errno;

/** The arena frees nothing, so a thread's senders share one list. Each needs it only during a call. */
const lists = new WeakMap<Arena, MessageList>();

/** Sends a batch in one `sendmmsg`. */
export class BatchedSender implements UdpSender {
  readonly transport = "batched";
  readonly gathers = true;
  readonly #socket: LinuxSocket;
  readonly #list: MessageList;
  readonly #destination: Uint8Array;
  #maxSegments = MAX_SEGMENTS;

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

    this.#destination = encodeSocketAddress(address, port);
    this.#list = lists.get(arena) ?? new MessageList(arena);
    lists.set(arena, this.#list);
  }

  send(batch: DatagramBatch): undefined {
    const list = this.#list;
    for (let sentDatagrams = 0; sentDatagrams < batch.datagramCount; ) {
      list.build(batch, sentDatagrams, this.#maxSegments, this.#destination);
      const sent = sendmmsg(this.#socket.fd, list.pointer, list.count, 0);
      if (sent < 0) this.#recoverFrom(errno());
      for (let index = 0; index < sent; index++) sentDatagrams += list.segmentCounts[index];
    }
  }

  close(): void {
    this.#socket.close();
  }

  #recoverFrom(error: number): void {
    if (error === EINTR) return;
    const wasSegmented = this.#list.segmentCounts[0] > 1;
    const failure = systemError("sendmmsg", error);
    if (!wasSegmented || (error !== EIO && error !== EINVAL && error !== EMSGSIZE)) throw failure;
    this.#stopSegmenting(failure.message);
  }

  #stopSegmenting(reason: string): void {
    this.#maxSegments = 1;
    this.options.log.notice(`UDP segmentation offload was refused (${reason}); sending without it, which is slower`);
  }
}
