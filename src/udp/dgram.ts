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
        let pending = batch.count;
        let failure: Error | null = null;
        const onSent = (error: Error | null): void => {
          failure ??= error;
          if (--pending > 0) return;
          if (failure) reject(failure);
          else resolve();
        };
        for (let index = 0; index < batch.count; index++) {
          socket.send(batch.arena.bytesAt(batch.addresses[index], batch.ownLengths[index]), port, address, onSent);
        }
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
  let hasNews = false;
  let wake: (() => void) | undefined;
  socket.on("error", (error) => options.log.error(`receiving failed: ${error.message}`));
  socket.on("message", (datagram) => {
    inbox.set(datagram);
    sink.accept(inboxAddress, datagram.length);
    hasNews = true;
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
      if (!hasNews) {
        let timer: NodeJS.Timeout | undefined;
        await new Promise<void>((resolve) => {
          wake = resolve;
          timer = setTimeout(() => setImmediate(resolve), timeoutMs);
        });
        clearTimeout(timer);
      }
      const result = hasNews;
      hasNews = false;
      return result;
    },
    close: () => socket.close(),
  };
}
