import { type Frame, type PublisherContext, UserError } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { pixelBytesPerPacketAt } from "../../src/rtms/codec.js";
import { Packetizer } from "../../src/rtms/packetizer.js";
import { DatagramBatch, MAX_BATCH_BYTES } from "../../src/udp/batch.js";
import {
  findInterface,
  interfaceTowards,
  mtuOf,
  type NetworkInterface,
  resolveAddress,
} from "../../src/udp/network.js";
import { openSender } from "../../src/udp/transport.js";
import type { UdpSender } from "../../src/udp/types.js";
import type { Params } from "./params.js";

const ETHERNET_MTU = 1500;
const JUMBO_MTU = 9000;
/** Below this, copying the pixels into the batch costs no more than the kernel's work for each iovec. */
const MIN_GATHERED_BYTES = 4096;
/** How much of a paced stream goes out at once. */
const BURST_MS = 0.1;

/** An RTMS stream to one destination. */
export class RtmsStream {
  readonly #batch: DatagramBatch;
  #sender: UdpSender | undefined;
  #socketSettings = "";
  #packetizer!: Packetizer;
  #bytesPerMs = Number.POSITIVE_INFINITY;
  #wireFreeAtMs = 0;
  #droppedBefore = 0;

  constructor(private readonly context: Omit<PublisherContext, "params">) {
    this.#batch = new DatagramBatch(context.arena);
  }

  async configure(params: Params): Promise<void> {
    const { arena, log, largestFrame, engine } = this.context;
    const { port, ttl, transport } = params;
    const address = await resolveAddress(params.address);
    const chosen = params.netif ? findInterface(params.netif) : undefined;
    const mtu = chooseMtu(params.mtu, chosen ?? (await interfaceTowards(address, port)));

    const socketOptions = {
      address,
      port,
      ttl,
      interfaceAddress: chosen?.address,
      bufferBytes: params.send_buffer_kb * 1024,
      segments: params.gso,
    };
    const socketSettings = JSON.stringify([transport, socketOptions]);
    if (!this.#sender || socketSettings !== this.#socketSettings) {
      const sender = await openSender(transport, { arena, log, ...socketOptions });
      this.close();
      this.#sender = sender;
      this.#socketSettings = socketSettings;
    }

    const pixelBytesPerPacket = pixelBytesPerPacketAt(mtu);
    this.#packetizer = new Packetizer({
      topicId: params.topic_id,
      componentId: params.component_id,
      taiOffsetSeconds: params.tai_offset,
      checksum: params.checksum,
      leaderInfo: params.leader_info,
      pixelBytesPerPacket,
      borrowPixels: this.#sender.gathers && pixelBytesPerPacket >= MIN_GATHERED_BYTES,
    });
    this.#packetizer.countPackets(largestFrame);
    this.#bytesPerMs = ((params.max_gbps ?? Number.POSITIVE_INFINITY) * 1e6) / 8;
    this.#batch.limitBytes = Math.min(MAX_BATCH_BYTES, Math.ceil(this.#bytesPerMs * BURST_MS));
    engine.reportTransport(this.#sender.transport);
    log.info(`sending to ${address}:${port} by ${this.#sender.transport}, MTU ${mtu}`);
  }

  send(frame: Frame): undefined | Promise<void> {
    this.#packetizer.begin(frame);
    this.#droppedBefore = this.#sender?.droppedCount ?? 0;
    if (this.#isPaced) this.#wireFreeAtMs = Math.max(this.#wireFreeAtMs, now().ms);
    return this.#sendRest();
  }

  /** While it is muted, it builds its packets and sends none. */
  mute(isMuted: boolean): void {
    if (this.#sender) this.#sender.isMuted = isMuted;
  }

  close(): void {
    this.#sender?.close();
    this.#sender = undefined;
  }

  get #isPaced(): boolean {
    return this.#bytesPerMs !== Number.POSITIVE_INFINITY && this.#sender?.isMuted === false;
  }

  readonly #sendRest = (): undefined | Promise<void> => {
    while (this.#packetizer.fill(this.#batch)) {
      if (this.#isPaced) {
        this.context.sleep(this.#wireFreeAtMs - now().ms);
        this.#wireFreeAtMs += this.#batch.wireBytes / this.#bytesPerMs;
      }
      const pending = this.#sender?.send(this.#batch);
      if (pending) return pending.then(this.#sendRest);
    }
    // The rest of the frame has gone out all the same, since it lets a receiver count the loss and tell its cause.
    const dropped = (this.#sender?.droppedCount ?? 0) - this.#droppedBefore;
    if (dropped > 0) {
      throw new UserError(
        `this host dropped ${dropped} packets: the interface's queue is too short, or its link is down or takes no packets of this mtu`,
      );
    }
  };
}

function chooseMtu(wanted: number | undefined, outgoing: NetworkInterface | undefined): number {
  const limit = outgoing && mtuOf(outgoing);
  if (wanted === undefined) return Math.min(limit ?? ETHERNET_MTU, JUMBO_MTU);
  if (limit === undefined || wanted <= limit) return wanted;
  throw new UserError(
    `an MTU of ${wanted} is more than the ${limit} of ${outgoing?.name}; lower it, or raise the interface's`,
  );
}
