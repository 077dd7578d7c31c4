import type { Logger } from "../base/logger.js";
import type { Arena } from "../kernels/arena.js";
import type { DatagramBatch } from "./batch.js";

export const TRANSPORT_CHOICES = ["auto", "batched", "dgram"] as const;

type Transport = "batched" | "dgram";

export interface UdpSender {
  readonly transport: Transport;
  /** Whether datagrams may borrow their bodies. */
  readonly gathers: boolean;
  /** How many datagrams this host has dropped in place of sending them. */
  readonly droppedCount: number;
  /** While this is true, `send` lets nothing out. */
  isMuted: boolean;
  /** The batch and all that it borrows are free again once this returns, or its promise settles. */
  send(batch: DatagramBatch): undefined | Promise<void>;
  close(): void;
}

/** Where a datagram came from. The IPv4 address is its 32 bits as a signed integer, which V8 holds without allocating. */
export interface Sender {
  address: number;
  port: number;
}

export interface DatagramSink {
  /** The datagram lies in the arena. It and `sender` are borrowed for the call. False keeps the rest for the next `receive`. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a sink that never pauses returns nothing
  accept(address: number, length: number, sender: Sender): boolean | void;
}

export interface UdpReceiver {
  readonly transport: Transport;
  readonly port: number;
  /** The socket's buffer as granted, in the units in which it was asked for. */
  readonly bufferBytes: number;
  /** Waits for datagrams and gives them to the sink. False if none came in time. */
  receive(timeoutMs: number): boolean | Promise<boolean>;
  close(): void;
}

/** Addresses are IPv4, already resolved. */
interface SocketOptions {
  arena: Arena;
  log: Logger;
  address: string;
  port: number;
  /** The local interface; by default the routing table decides. */
  interfaceAddress?: string;
}

export interface SenderOptions extends SocketOptions {
  /** By default the system's: 1 for multicast. */
  ttl?: number;
  /** How much may wait in the host, counted as Linux does: with its bookkeeping, and so twice what it is asked for. */
  bufferBytes: number;
  /** Whether runs of datagrams may go to the kernel as one message. Only the batched transport can. */
  segments: boolean;
}

export interface ReceiverOptions extends SocketOptions {
  sink: DatagramSink;
  bufferBytes: number;
  /** Poll, and never sleep. Only the batched transport can. */
  busyWait?: boolean;
}

export interface TransportModule {
  openSender(options: SenderOptions): UdpSender | Promise<UdpSender>;
  openReceiver(options: ReceiverOptions): UdpReceiver | Promise<UdpReceiver>;
}
