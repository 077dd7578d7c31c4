import { randomUUID } from "node:crypto";
import { setTimeout as sleep, setImmediate as turnEventLoop } from "node:timers/promises";
import { JetStreamApiError, jetstream } from "@nats-io/jetstream";
import { headers, type MsgHdrs } from "@nats-io/transport-node";
import { type Frame, type FrameShape, type PublisherContext, UserError } from "envision-fgf";
import { now, within } from "../../src/base/clock.js";
import { messageOf } from "../../src/base/errors.js";
import { byteLengthOf, describeShape } from "../../src/base/pixels.js";
import { HEADER_ROOM_BYTES, writeHeaders } from "../../src/nats/frame-headers.js";
import { NatsLink, ServerDownError } from "../../src/nats/link.js";
import { ensureStream, explainJetStreamFailure } from "../../src/nats/streams.js";
import type { Params, params } from "./params.js";
import { Receipts } from "./receipts.js";

/** The least that a server gets to answer, and the most that a publisher which may skip waits for one. */
const ANSWER_MS = 2000;
const RETRY_MS = 50;
const HEARTBEAT_MS = 250;

/** nats-server 2.10.19 to 2.10.29 may confirm a message as a duplicate, with no place in the stream. */
class NotStoredError extends UserError {}

interface Message {
  body: Uint8Array | string;
  headers: MsgHdrs;
}

/** Sends one message at a time, so that a frame counts as published only when the server has it. */
export class Sender {
  readonly #params: Params;
  readonly #link: NatsLink;
  readonly #patienceMs: number;
  /** With a count, it names each message, so that the server stores only one of its copies. */
  readonly #id = randomUUID();
  readonly #heartbeat: NodeJS.Timeout;
  #receipts: Receipts | undefined;
  #sentCount = 0;
  #isOpen = false;
  #isSending = false;
  /** Once a frame has waited in vain, the next ones do not wait until one gets through. */
  #hasGivenUp = false;
  /** The link's generation in which the stream was last seen. */
  #streamGeneration = 0;

  constructor(private readonly context: PublisherContext<typeof params>) {
    this.#params = context.params;
    this.#link = new NatsLink(this.#params.url, this.#params, context.log);
    this.#patienceMs = Math.min(1000 * this.#params.timeout, context.maySkip ? ANSWER_MS : Number.POSITIVE_INFINITY);
    // The wait for a server has its own bound, and is no hang.
    this.#heartbeat = setInterval(() => this.#isSending && context.sleep(0), HEARTBEAT_MS);
  }

  async open(): Promise<void> {
    if (this.#isOpen) return;
    try {
      await this.#link.open();
      if (this.#params.durable) await this.#ensureStream();
    } catch (error) {
      if (!(error instanceof ServerDownError) || !this.context.maySkip) throw error;
      this.context.log.notice(`${error.message}; frames fail until it comes`);
      this.#hasGivenUp = true;
      if (this.#link.generation === 0) void this.#link.openLater();
    }
    this.#isOpen = true;
  }

  checkSize(shape: FrameShape): void {
    if (this.#params.content !== "frames" || this.#link.problem) return;
    const bytes = byteLengthOf(shape) + HEADER_ROOM_BYTES;
    const limitBytes = this.#link.connection.info?.max_payload;
    if (limitBytes === undefined || bytes <= limitBytes) return;
    throw new UserError(
      `a ${describeShape(shape)} frame is more than the NATS server's max_payload of ${limitBytes} bytes; ` +
        `set "max_payload: ${bytes}" or more in the server's configuration file`,
    );
  }

  async send(frame: Frame): Promise<void> {
    const message = this.#messageOf(frame);
    const endMs = now().ms + (this.#hasGivenUp ? 0 : this.#patienceMs);
    this.#isSending = this.#hasGivenUp = true;
    try {
      while (this.#link.problem && now().ms < endMs) await sleep(RETRY_MS);
      this.checkSize(frame);
      await (this.#params.durable ? this.#store(message, endMs) : this.#publish(message, endMs));
      this.#hasGivenUp = false;
    } finally {
      this.#isSending = false;
    }
    this.#countLoss();
  }

  close(): Promise<void> {
    const lost = this.#receipts?.lost ?? 0;
    if (lost > 0) this.context.log.error(`${lost} more frames than are counted as failed have reached no worker`);
    clearInterval(this.#heartbeat);
    return this.#link.close();
  }

  #messageOf(frame: Frame): Message {
    const { arena, results } = this.context;
    const message: Message = { body: "", headers: headers() };
    if (this.#params.content === "results") {
      message.body = JSON.stringify({ frame: frame.number, time: frame.timeSeconds, results });
    } else {
      message.body = arena.bytesAt(frame.address, frame.byteLength);
      writeHeaders(frame, (name, value) => message.headers.append(name, value));
    }
    return message;
  }

  /** A frame is counted once, when it is sent. So for each that turns out to be lost later, a later one counts as failed. */
  #countLoss(): void {
    if (!this.#receipts?.lost) return;
    this.#receipts.lost--;
    throw new UserError(
      `a frame on ${this.#params.subject} reached no worker, or one that died; durable would keep it`,
    );
  }

  /** It is sent only once, since nothing would tell a second copy from a new frame. */
  async #publish({ body, headers }: Message, endMs: number): Promise<void> {
    const { connection, denials } = this.#link;
    const confirm = async (): Promise<void> => {
      await this.#link.confirm(Math.max(ANSWER_MS, endMs - now().ms));
      // A denial comes before the confirmation, but the client reports it a moment later.
      await turnEventLoop();
    };
    if (this.#params.content === "frames" && !this.#receipts) {
      this.#receipts = new Receipts(connection);
      await confirm();
    }
    const deniedBefore = denials.count;
    try {
      connection.publish(this.#params.subject, body, { headers, reply: this.#receipts?.expect() });
      await confirm();
      if (denials.count > deniedBefore) throw new UserError(denials.reason);
    } catch (error) {
      this.#receipts?.forgetLatest();
      throw error;
    }
  }

  async #store(message: Message, endMs: number): Promise<void> {
    this.#sentCount++;
    for (;;) {
      try {
        return await this.#storeOnce(message, `${this.#id}-${this.#sentCount}`, Math.max(ANSWER_MS, endMs - now().ms));
      } catch (error) {
        // Some servers remember the id of a message that they have refused, so the next try needs another.
        if (error instanceof JetStreamApiError || error instanceof NotStoredError) this.#sentCount++;
        // Any other failure may mean that the stream is gone.
        else this.#streamGeneration = 0;
        if (now().ms >= endMs) throw this.#explain(error);
        await sleep(RETRY_MS);
      }
    }
  }

  async #storeOnce({ body, headers }: Message, msgID: string, timeoutMs: number): Promise<void> {
    if (this.#streamGeneration !== this.#link.generation) await this.#ensureStream();
    const options = { headers, msgID, timeout: timeoutMs + ANSWER_MS };
    const stored = jetstream(this.#link.connection).publish(this.#params.subject, body, options);
    stored.catch(() => {});
    // A request does not notice a broken connection, and would wait out its time.
    await this.#link.confirm(timeoutMs);
    const answer = await within(ANSWER_MS, stored);
    if (!answer) throw new ServerDownError("JetStream has not confirmed the message");
    if (!(answer.seq > 0))
      throw new NotStoredError(`the stream ${answer.stream} has not stored the message, and may be full`);
  }

  async #ensureStream(): Promise<void> {
    const { subject, content, max_mb: maxMegabytes } = this.#params;
    const { generation } = this.#link;
    await ensureStream(this.#link, { subject, content, maxMegabytes });
    this.#streamGeneration = generation;
  }

  #explain(error: unknown): UserError {
    if (!/maximum bytes/.test(messageOf(error))) return explainJetStreamFailure(this.#link, error);
    const remedy = this.#params.content === "frames" ? "add workers" : "purge what has been read";
    return new UserError(`the stream of ${this.#params.subject} is full; ${remedy}, or raise max_mb`);
  }
}
