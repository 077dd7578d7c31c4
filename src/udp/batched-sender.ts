import { constants } from "node:os";
import { now, sleepMs } from "../base/clock.js";
import type { Arena } from "../kernels/arena.js";
import type { DatagramBatch } from "./batch.js";
import { encodeAddress, encodeSocketAddress, errno, LinuxSocket, sendmmsg, systemError } from "./linux.js";
import { MessageList } from "./message-list.js";
import { isMulticast } from "./network.js";
import type { SenderOptions, UdpSender } from "./types.js";

const MAX_SEGMENTS = 64;
const SEND_TIMEOUT_MS = 1000;
const QUEUE_POLL_MS = 0.05;
/** How long a packet waits for a queue that holds nothing of ours. Such a queue is full of others', or takes none. */
const FOREIGN_QUEUE_MS = 100;
/** An ICMP reply to an earlier packet fails one send. An error that comes this often in a row is the send's own. */
const MAX_REPEATS = 1000;
const UNREACHABLE_NOTICE_MS = 60_000;
const { EAGAIN, EHOSTUNREACH, EINVAL, EIO, EMSGSIZE, ENOBUFS } = constants.errno;

/** The arena frees nothing, so a thread's senders share one list. Each needs it only during a call. */
const lists = new WeakMap<Arena, MessageList>();

/** Sends a batch in one `sendmmsg`. */
export class BatchedSender implements UdpSender {
  readonly transport = "batched";
  readonly gathers = true;
  droppedCount = 0;
  isMuted = false;
  /** Whether the last batch lost packets. Those of the next then wait only for a queue that is sure to drain. */
  #isDropping = false;
  readonly #socket: LinuxSocket;
  readonly #list: MessageList;
  readonly #destination: Uint8Array;
  #maxSegments = MAX_SEGMENTS;
  /** The errors since a message last went out. */
  #errorsInARow = 0;
  /** Since when the interface's queue has taken nothing. */
  #queueFullSinceMs = Number.NaN;
  /** Whether packets of ours were in that queue when it last refused one. */
  #hasUnsent = false;
  #noticeAgainAtMs = 0;

  constructor(private readonly options: SenderOptions) {
    const { arena, address, port, interfaceAddress, ttl } = options;
    // Not connected: that would tie the stream to a local address, which may change.
    this.#socket = new LinuxSocket((socket) => {
      socket.set("SO_BROADCAST", 1);
      socket.set("SO_SNDBUF", options.bufferBytes / 2);
      socket.setTimeout("SO_SNDTIMEO", SEND_TIMEOUT_MS);
      // Without this, a send succeeds even where the interface's queue drops the packet.
      socket.set("IP_RECVERR", 1);
      // That option also keeps ICMP replies for a reader that there is not, so they get the least room.
      socket.set("SO_RCVBUF", 0);
      if (ttl !== undefined) socket.set(isMulticast(address) ? "IP_MULTICAST_TTL" : "IP_TTL", ttl);
      if (!interfaceAddress) return;
      socket.bind(interfaceAddress, 0);
      if (isMulticast(address)) socket.set("IP_MULTICAST_IF", Uint8Array.from(encodeAddress(interfaceAddress)));
    });
    if (!options.segments) this.#maxSegments = 1;
    // Kernels before 4.18 would ignore the control message, and send a whole run as one datagram.
    else if (!this.#socket.trySet("UDP_SEGMENT", 0)) this.#stopSegmenting("this kernel has none");

    this.#destination = encodeSocketAddress(address, port);
    this.#list = lists.get(arena) ?? new MessageList(arena);
    lists.set(arena, this.#list);
  }

  send(batch: DatagramBatch): undefined {
    const list = this.#list;
    const droppedBefore = this.droppedCount;
    for (let sentDatagrams = 0; sentDatagrams < batch.datagramCount; ) {
      const maxSegments = this.#maxSegments;
      list.build(batch, sentDatagrams, maxSegments, this.#destination);
      for (let next = 0; next < list.count && this.#maxSegments === maxSegments; ) {
        // A muted sender makes the call too, with no messages, so that V8 compiles the same code for it.
        const left = list.count - next;
        let done = sendmmsg(this.#socket.fd, list.pointers[next], this.isMuted ? 0 : left, 0);
        if (this.isMuted) done = left;
        if (done > 0) {
          this.#errorsInARow = 0;
          this.#queueFullSinceMs = Number.NaN;
        } else if (this.#shouldRetry(errno(), list.segmentCounts[next] > 1)) {
          continue;
        } else {
          this.droppedCount += list.segmentCounts[next];
          this.#isDropping = true;
          done = 1;
        }
        for (const end = next + done; next < end; next++) sentDatagrams += list.segmentCounts[next];
      }
    }
    this.#isDropping = this.droppedCount !== droppedBefore;
  }

  close(): void {
    this.#socket.close();
  }

  /** False drops the message. It throws for an error that would meet every message. */
  #shouldRetry(error: number, wasSegmented: boolean): boolean {
    if (error === ENOBUFS) return this.#awaitQueue();
    if (error === EAGAIN) throw new Error(`the interface has sent nothing for ${SEND_TIMEOUT_MS / 1000} s`);
    if (error === EHOSTUNREACH) this.#reportUnreachable();
    if (++this.#errorsInARow < MAX_REPEATS) return true;
    this.#errorsInARow = 0;
    const failure = systemError("sendmmsg", error);
    if (!wasSegmented || (error !== EIO && error !== EINVAL && error !== EMSGSIZE)) throw failure;
    this.#stopSegmenting(failure.message);
    return true;
  }

  /** Waits a moment for room in the interface's queue. False once that is of no use, so a dead link delays nobody. */
  #awaitQueue(): boolean {
    const nowMs = now().ms;
    if (Number.isNaN(this.#queueFullSinceMs)) this.#queueFullSinceMs = nowMs;
    // The queue may have drained just now, so there is one more try after our last packet has left it.
    const hadUnsent = this.#hasUnsent;
    this.#hasUnsent = this.#socket.hasUnsent;
    const isDraining = hadUnsent || this.#hasUnsent;
    const limitMs = isDraining ? SEND_TIMEOUT_MS : this.#isDropping ? 0 : FOREIGN_QUEUE_MS;
    if (nowMs - this.#queueFullSinceMs >= limitMs) return false;
    sleepMs(QUEUE_POLL_MS);
    return true;
  }

  #reportUnreachable(): void {
    if (now().ms < this.#noticeAgainAtMs) return;
    this.#noticeAgainAtMs = now().ms + UNREACHABLE_NOTICE_MS;
    this.options.log.notice(`the host ${this.options.address} cannot be reached, so the stream gets nowhere`);
  }

  #stopSegmenting(reason: string): void {
    this.#maxSegments = 1;
    this.options.log.notice(`UDP segmentation offload was refused (${reason}); sending without it, which is slower`);
  }
}
