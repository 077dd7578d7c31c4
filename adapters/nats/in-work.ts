import type { FrameOutcome } from "envision-fgf";
import { now } from "../../src/base/clock.js";

const SETTLE_PERIOD_MS = 1;

/** What a worker says of its frames, to whoever waits to hear of them. */
export interface Answers<Message> {
  /** The pipelines have finished with it. */
  settle(message: Message, outcome: "done" | "dropped"): void;
  /** These are still in work. Returns the time until it is to be called again. */
  renew(messages: Message[]): number;
}

/** The messages whose frames are in the pipelines. */
export class FramesInWork<Message> {
  readonly #entries: { message: Message; outcome(): FrameOutcome }[] = [];
  #renewAtMs = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly answers: Answers<Message>) {}

  get length(): number {
    return this.#entries.length;
  }

  add(message: Message, outcome: () => FrameOutcome): void {
    this.#entries.push({ message, outcome });
    this.#timer ??= setInterval(() => this.#settle(), SETTLE_PERIOD_MS);
  }

  /** Returns those that are not finished. */
  close(): Message[] {
    this.#settle();
    clearInterval(this.#timer);
    return this.#entries.splice(0).map(({ message }) => message);
  }

  #settle(): void {
    const entries = this.#entries;
    while (entries.length > 0) {
      const [{ message, outcome }] = entries;
      const result = outcome();
      if (result === "pending") break;
      entries.shift();
      this.answers.settle(message, result);
    }
    if (now().ms >= this.#renewAtMs)
      this.#renewAtMs = now().ms + this.answers.renew(entries.map(({ message }) => message));
    if (entries.length > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
