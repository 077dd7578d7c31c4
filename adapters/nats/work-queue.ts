import { setTimeout as sleep } from "node:timers/promises";
import { AckPolicy, type Consumer, JetStreamApiCodes, type JsMsg } from "@nats-io/jetstream";
import { millis, nanos } from "@nats-io/transport-node";
import { type FrameShape, UserError } from "envision-fgf";
import { messageOf } from "../../src/base/errors.js";
import { ServerDownError } from "../../src/nats/link.js";
import { ACK_WAIT_MS } from "../../src/nats/params.js";
import { ensureStream, explainJetStreamFailure, managerOf } from "../../src/nats/streams.js";
import { FramesInWork } from "./in-work.js";
import { type Arrival, NatsSource } from "./source.js";

const DEFAULT_GROUP = "workers";
/** How long a frame rests after it was dropped, so that a failing worker does not spin on it. */
const REST_MS = 1000;
/** The same for a frame that is too large for this worker, which costs it an Error each time. */
const LONG_REST_MS = 60_000;
const FETCH_MS = 1000;
const RETRY_MS = 250;
/** A server that has just started takes a moment to bring its streams back. */
const MAX_REFUSALS = 20;

/** Takes frames from a JetStream work queue, and acknowledges each when the pipelines are done with it. */
export default class WorkQueue extends NatsSource<JsMsg> {
  readonly #inWork = new FramesInWork<JsMsg>({
    settle: (message, outcome) => {
      this.answer(() => (outcome === "done" ? message.ack() : message.nak(REST_MS)));
      this.#onRoom();
    },
    renew: (messages) => {
      // After a stop, a frame that is stuck in a pipeline has to go to another worker.
      for (const message of this.#isRunning ? this.withWaiting(messages) : []) this.answer(() => message.working());
      return this.#ackWaitMs / 4;
    },
  });
  #consumer: Consumer | undefined;
  #ackWaitMs = ACK_WAIT_MS;
  /** Changes at each start and stop, which ends the fetching of the one before. */
  #run = 0;
  #isRunning = false;
  #onRoom = (): void => {};

  override async connect(): Promise<FrameShape> {
    const chip = await super.connect();
    await this.#joinGroup();
    return chip;
  }

  async start(): Promise<void> {
    this.#isRunning = true;
    void this.#fetchAll(++this.#run);
  }

  /** The frames in work are still settled, while the pipelines drain. */
  async stop(): Promise<void> {
    this.#isRunning = false;
    this.#run++;
    this.#onRoom();
    for (const { message } of this.waiting.splice(0)) this.answer(() => message.nak());
  }

  override close(): Promise<void> {
    for (const message of this.#inWork.close()) this.answer(() => message.nak());
    return super.close();
  }

  protected onTaken({ message }: Arrival<JsMsg>): void {
    this.#inWork.add(message, this.context.frames.follow());
  }

  protected override onTooLarge({ message }: Arrival<JsMsg>): void {
    this.answer(() => message.nak(LONG_REST_MS));
  }

  get #room(): number {
    return this.context.params.prefetch - this.waiting.length - this.#inWork.length;
  }

  async #joinGroup(): Promise<Consumer> {
    const { subject, group } = this.context.params;
    const name = group || DEFAULT_GROUP;
    const stream = await ensureStream(this.link, { subject, content: "frames" });
    try {
      const manager = await managerOf(this.link);
      const info = await manager.consumers.info(stream, name).catch((error) => {
        if (error.code !== JetStreamApiCodes.ConsumerNotFound) throw error;
        const acks = { ack_policy: AckPolicy.Explicit, ack_wait: nanos(ACK_WAIT_MS), max_ack_pending: 100_000 };
        return manager.consumers.add(stream, {
          durable_name: name,
          filter_subject: subject,
          max_waiting: 4096,
          ...acks,
        });
      });
      this.#ackWaitMs = millis(info.config.ack_wait ?? nanos(ACK_WAIT_MS));
      this.#consumer = manager.jetstream().consumers.getConsumerFromInfo(info);
      return this.#consumer;
    } catch (error) {
      if (!/workqueue/.test(messageOf(error))) throw explainJetStreamFailure(this.link, error);
      throw new UserError(`another group has the work queue of ${subject}, which serves only one`);
    }
  }

  async #fetchAll(run: number): Promise<void> {
    for (let refusals = 0; run === this.#run; ) {
      // Asking for several frames at a time spares the server a request for each.
      if (2 * this.#room < this.context.params.prefetch) {
        await new Promise<void>((resolve) => (this.#onRoom = resolve));
        continue;
      }
      try {
        const consumer = this.#consumer ?? (await this.#joinGroup());
        for await (const message of await consumer.fetch({ max_messages: this.#room, expires: FETCH_MS }))
          this.#onMessage(message);
        refusals = 0;
      } catch (error) {
        this.#consumer = undefined;
        const failure = explainJetStreamFailure(this.link, error);
        if (!(failure instanceof ServerDownError) && ++refusals > MAX_REFUSALS) return this.fail(failure);
        await sleep(RETRY_MS);
      }
    }
  }

  #onMessage(message: JsMsg): void {
    if (!this.#isRunning) return void this.answer(() => message.nak());
    const description = this.describe(message);
    if (description) this.add({ message, description });
    // A work queue keeps whatever has not been acknowledged, also after `term`.
    else this.answer(() => message.ack());
  }
}
