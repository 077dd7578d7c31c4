import { createInbox, type Msg, type NatsConnection } from "@nats-io/transport-node";
import { now } from "../../src/base/clock.js";
import { ACK_WAIT_MS, RECEIPTS } from "../../src/nats/params.js";

const NO_RESPONDERS = 503;
const SWEEP_PERIOD_MS = 250;

/**
 * Follows frames to the workers of a group without `durable`. No worker can count the frames that went to a dead one,
 * or to none, so each answers for those that it has. Until one has answered, the frames may be meant for nobody.
 */
export class Receipts {
  /** The frames that no worker has counted, and that the publisher has yet to count. */
  lost = 0;
  readonly #inbox = createInbox();
  /** By the message's number, when it was sent or last spoken for. */
  readonly #awaited = new Map<number, number>();
  #sent = 0;
  #hasGroup = false;
  #sweepAtMs = 0;

  constructor(connection: NatsConnection) {
    connection.subscribe(`${this.#inbox}.*`, { callback: (error, message) => void (error || this.#onAnswer(message)) });
  }

  /** The subject to which the next frame's worker is to answer. */
  expect(): string {
    this.#sweep();
    this.#awaited.set(++this.#sent, now().ms);
    return `${this.#inbox}.${this.#sent}`;
  }

  /** For a latest frame that has been counted as failed. */
  forgetLatest(): void {
    this.#awaited.delete(this.#sent);
  }

  #sweep(): void {
    const nowMs = now().ms;
    if (nowMs < this.#sweepAtMs) return;
    this.#sweepAtMs = nowMs + SWEEP_PERIOD_MS;
    for (const [number, sinceMs] of this.#awaited) if (nowMs - sinceMs > ACK_WAIT_MS) this.#giveUp(number);
  }

  #giveUp(number: number): void {
    if (this.#awaited.delete(number) && this.#hasGroup) this.lost++;
  }

  #onAnswer(message: Msg): void {
    const number = Number(message.subject.slice(this.#inbox.length + 1));
    const word = message.string();
    this.#hasGroup ||= Object.values(RECEIPTS).includes(word);
    if (message.headers?.code === NO_RESPONDERS) this.#giveUp(number);
    else if (word === RECEIPTS.counted) this.#awaited.delete(number);
    else if (word === RECEIPTS.holding && this.#awaited.has(number)) this.#awaited.set(number, now().ms);
  }
}
