import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { type DatagramBatch, MAX_DATAGRAM_BYTES } from "./batch.js";
import { dropsSince, readUdpCounters } from "./host-drops.js";
import { isMulticast } from "./network.js";
import type { ReceiverOptions, Sender, SenderOptions, UdpReceiver, UdpSender } from "./types.js";

/** What a queued datagram costs beyond its bytes. */
const QUEUE_ENTRY_BYTES = 256;
/** Linux doubles the size of a socket's buffer that it is asked for: the other half is for its own bookkeeping. */
const BOOKKEEPING_FACTOR = process.platform === "linux" ? 2 : 1;
const LEAST_SEND_BUFFER_BYTES = 4096;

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

export async function openSender(options: SenderOptions): Promise<UdpSender> {
  const { address, port, interfaceAddress, ttl } = options;
  let { bufferBytes } = options;
  // Not connected: a connected socket would fail a send for each "port unreachable" while nobody listens.
  const socket = await bind(0, interfaceAddress ?? "0.0.0.0", false);
  socket.setBroadcast(true);
  const sizeBuffer = (): void => tryResize(() => socket.setSendBufferSize(Math.ceil(bufferBytes / BOOKKEEPING_FACTOR)));
  sizeBuffer();
  if (isMulticast(address)) {
    if (interfaceAddress) socket.setMulticastInterface(interfaceAddress);
    if (ttl !== undefined) socket.setMulticastTTL(ttl);
  } else if (ttl !== undefined) socket.setTTL(ttl);

  const sendAll = (batch: DatagramBatch): Promise<void> =>
    new Promise((resolve, reject) => {
      let pending = batch.datagramCount;
      let failure: Error | null = null;
      const onSent = (error: Error | null): void => {
        failure ??= error;
        if (--pending > 0) return;
        if (failure) reject(failure);
        else resolve();
      };
      for (const datagram of batch.datagrams()) socket.send(datagram, port, address, onSent);
    });
  const canCountDrops = readUdpCounters() !== undefined;

  let droppedCount = 0;

  const sender: UdpSender = {
    transport: "dgram",
    gathers: false,
    isMuted: false,
    get droppedCount() {
      return droppedCount;
    },
    async send(batch: DatagramBatch): Promise<void> {
      if (sender.isMuted) return;
      const before = canCountDrops && readUdpCounters();
      await sendAll(batch);
      const drops = before ? dropsSince(before, batch.datagramCount) : 0;
      if (drops === 0) return;
      // With less in flight than the interface's queue holds, a send waits for room and nothing is dropped.
      bufferBytes = Math.max(LEAST_SEND_BUFFER_BYTES, bufferBytes / 2);
      sizeBuffer();
      droppedCount += drops;
    },
    close: () => socket.close(),
  };
  return sender;
}

export async function openReceiver(options: ReceiverOptions): Promise<UdpReceiver> {
  const { arena, sink, address } = options;
  // Binding to the group keeps other traffic for the port out, but Windows binds only to its own addresses.
  const local = isMulticast(address) && process.platform === "win32" ? "0.0.0.0" : address;
  const socket = await bind(options.port, local, isMulticast(address));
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
  let queue: [datagram: Buffer, sender: Sender][] = [];
  let last = { address: "", sender: { address: 0, port: 0 } };
  let next = 0;
  let queuedBytes = 0;
  let wake: (() => void) | undefined;
  socket.on("error", (error) => options.log.error(`receiving failed: ${error.message}`));
  socket.on("message", (datagram, { address: from, port }) => {
    if (queuedBytes > options.bufferBytes) return;
    if (from !== last.address || port !== last.sender.port)
      last = {
        address: from,
        sender: { address: from.split(".").reduce((bits, byte) => (bits << 8) | Number(byte), 0), port },
      };
    queue.push([datagram, last.sender]);
    queuedBytes += datagram.length + QUEUE_ENTRY_BYTES;
    // Once this turn's datagrams are all in, rather than for each of them.
    if (wake) setImmediate(wake);
    wake = undefined;
  });

  return {
    transport: "dgram",
    port: socket.address().port,
    bufferBytes: socket.getRecvBufferSize() / BOOKKEEPING_FACTOR,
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
        const [datagram, sender] = queue[next++];
        queuedBytes -= datagram.length + QUEUE_ENTRY_BYTES;
        inbox.set(datagram);
        goesOn = sink.accept(inboxAddress, datagram.length, sender) !== false;
      }
      if (2 * next >= queue.length) {
        queue = queue.slice(next);
        next = 0;
      }
      return hasNews;
    },
    close: () => socket.close(),
  };
}
