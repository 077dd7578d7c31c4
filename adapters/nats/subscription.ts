import type { Msg, Subscription as NatsSubscription } from "@nats-io/transport-node";
import { UserError } from "envision-fgf";
import { within } from "../../src/base/clock.js";
import { MIB } from "../../src/base/pixels.js";
import type { FrameDescription } from "../../src/nats/frame-headers.js";
import { ACK_WAIT_MS, RECEIPTS } from "../../src/nats/params.js";
import { MAX_GAP } from "../../src/rtms/sequence.js";
import { FramesInWork } from "./in-work.js";
import { type Arrival, NatsSource } from "./source.js";

const CONFIRM_MS = 2000;
/** About what a message takes in memory beside its pixels. */
const OVERHEAD_BYTES = 2048;

/** Takes frames as the server sends them. Those that find the buffer full are lost. */
export default class Subscription extends NatsSource<Msg> {
  #subscription: NatsSubscription | undefined;
  readonly #inWork = new FramesInWork<Msg>({
    settle: (message) => this.#tell(message, RECEIPTS.counted),
    renew: (messages) => {
      for (const message of this.withWaiting(messages)) this.#tell(message, RECEIPTS.holding);
      return ACK_WAIT_MS / 4;
    },
  });
  #waitingBytes = 0;
  #lastNumber = Number.NaN;

  async start(): Promise<void> {
    const { subject, group } = this.context.params;
    this.#lastNumber = Number.NaN;
    this.#subscription = this.link.connection.subscribe(subject, {
      queue: group || undefined,
      callback: (error, message) => (error ? this.fail(new UserError(error.message)) : this.#onMessage(message)),
    });
    await this.link.confirm(CONFIRM_MS);
  }

  async stop(): Promise<void> {
    const subscription = this.#subscription;
    this.#subscription = undefined;
    if (this.context.params.group && subscription) {
      // The server has given these frames to no other worker, so those on their way are awaited and counted.
      if (!this.link.problem) await within(CONFIRM_MS / 2, subscription.drain()).catch(() => {});
      this.context.report.lost(this.waiting.length, "this worker stopped with frames waiting; durable would keep them");
      for (const { message } of this.waiting) this.#tell(message, RECEIPTS.counted);
    }
    subscription?.unsubscribe();
    this.waiting.length = this.#waitingBytes = 0;
  }

  override close(): Promise<void> {
    this.#inWork.close();
    return super.close();
  }

  #tell(message: Msg, receipt: string): void {
    if (this.context.params.group) this.answer(() => message.respond(receipt));
  }

  protected onTaken({ message }: Arrival<Msg>): void {
    if (this.context.params.group) this.#inWork.add(message, this.context.frames.follow());
    this.#waitingBytes -= message.data.length + OVERHEAD_BYTES;
  }

  #onMessage(message: Msg): void {
    const description = this.describe(message);
    if (!description) return;
    if (!this.context.params.group) this.#countGapBefore(description);
    const bytes = message.data.length + OVERHEAD_BYTES;
    if (this.waiting.length > 0 && this.#waitingBytes + bytes > this.context.params.buffer_mb * MIB) {
      this.context.report.lost(1, "they come faster than this worker takes them, and buffer_mb is full");
      this.#tell(message, RECEIPTS.counted);
      return;
    }
    this.#waitingBytes += bytes;
    this.add({ message, description });
  }

  #countGapBefore({ number }: FrameDescription): void {
    const gap = number - this.#lastNumber - 1;
    // Any other jump is a grabber that has restarted.
    if (gap > 0 && gap <= MAX_GAP) this.context.report.lost(gap, "they never reached this program");
    this.#lastNumber = number;
  }
}
