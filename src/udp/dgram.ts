import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { type DatagramBatch, MAX_DATAGRAM_BYTES } from "./batch.js";
import { isMulticast } from "./network.js";
import {
  type ReceiverOptions,
  SEND_BUFFER_BYTES,
  type SenderOptions,
  type UdpReceiver,
  type UdpSender,
} from "./types.js";

/** What a queued datagram costs beyond its bytes. */
const QUEUE_ENTRY_BYTES = 256;

async function bind(port: number, address: string, reuseAddr: boolean): Promise<Socket> {
  const socket = createSocket({
    type: "udp4",
    reuseAddr,
    // Addresses are resolved already, and the default lookup would cost a tick for each datagram.
    lookup: (host, _family, done) => done(null, host, 4),
  });
  const listening = once(socket, "listening");
  socket.bind(port, address);
  try {
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  return socket;
}

/** Linux caps the size silently; BSD kernels refuse it, and then the caller reports what the socket has. */
function tryResize(resize: () => void): void {
  try {
    resize();
  } catch {}
}

export async function openSender({ address, port, interfaceAddress, ttl }: SenderOptions): Promise<UdpSender> {
  // Not connected: a connected socket would fail a send for each "port unreachable" while nobody listens.
  const socket = await bind(0, interfaceAddress ?? "0.0.0.0", false);
  socket.setBroadcast(true);
  tryResize(() => socket.setSendBufferSize(SEND_BUFFER_BYTES));
  if (isMulticast(address)) {
    if (interfaceAddress) socket.setMulticastInterface(interfaceAddress);
    if (ttl !== undefined) socket.setMulticastTTL(ttl);
  } else if (ttl !== undefined) socket.setTTL(ttl);

  return {
    transport: "dgram",
    gathers: false,
    send: (batch: DatagramBatch) =>
      new Promise<void>((resolve, reject) => {
        let pending = batch.datagramCount;
        let failure: Error | null = null;
        const onSent = (error: Error | null): void => {
          failure ??= error;
          if (--pending > 0) return;
          if (failure) reject(failure);
          else resolve();
        };
        for (const datagram of batch.datagrams()) socket.send(datagram, port, address, onSent);
      }),
    close: () => socket.close(),
  };
}

export async function openReceiver(options: ReceiverOptions): Promise<UdpReceiver> {
  const { arena, sink, address } = options;
  const socket = await bind(options.port, address, isMulticast(address));
  try {
    if (isMulticast(address)) socket.addMembership(address, options.interfaceAddress);
  } catch (error) {
    socket.close();
    throw error;
  }
  tryResize(() => socket.setRecvBufferSize(options.bufferBytes));

  const inboxAddress = arena.allocate(MAX_DATAGRAM_BYTES);
  const inbox = arena.bytesAt(inboxAddress, MAX_DATAGRAM_BYTES);
  // Node reads the socket whenever its event loop turns, so this queue takes the place of the kernel's.
  let queue: Buffer[] = [];
  let next = 0;
  let queuedBytes = 0;
  let wake: (() => void) | undefined;
  socket.on("error", (error) => options.log.error(`receiving failed: ${error.message}`));
  socket.on("message", (datagram) => {
    if (queuedBytes > options.bufferBytes) return;
    queue.push(datagram);
    queuedBytes += datagram.length + QUEUE_ENTRY_BYTES;
    // Once this turn's datagrams are all in, rather than for each of them.
    if (wake) setImmediate(wake);
    wake = undefined;
  });

  return {
    transport: "dgram",
    port: socket.address().port,
    // Linux reports twice what it granted: the other half is for its own bookkeeping.
    bufferBytes: socket.getRecvBufferSize() / (process.platform === "linux" ? 2 : 1),
    async receive(timeoutMs: number): Promise<boolean> {
      if (next === queue.length) {
        let timer: NodeJS.Timeout | undefined;
        await new Promise<void>((resolve) => {
          wake = resolve;
          timer = setTimeout(() => setImmediate(resolve), timeoutMs);
        });
        clearTimeout(timer);
      }
      const hasNews = next < queue.length;
      for (let goesOn = true; goesOn && next < queue.length; ) {
        const datagram = queue[next++];
        queuedBytes -= datagram.length + QUEUE_ENTRY_BYTES;
        inbox.set(datagram);
        goesOn = sink.accept(inboxAddress, datagram.length) !== false;
      }
      if (2 * next >= queue.length) [queue, next] = [queue.slice(next), 0];
      return hasNews;
    },
    close: () => socket.close(),
  };
}
