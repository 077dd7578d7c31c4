import { Match, type Msg } from "@nats-io/transport-node";
import { type AdapterContext, type FrameShape, UserError, type WritableFrame } from "envision-fgf";
import { now, within } from "../../src/base/clock.js";
import { messageOf } from "../../src/base/errors.js";
import { describeShape, fitsInto } from "../../src/base/pixels.js";
import { type FrameDescription, readHeaders } from "../../src/nats/frame-headers.js";
import { NatsLink } from "../../src/nats/link.js";
import { configuredChipOf } from "../support/chip.js";
import type { params } from "./params.js";

/** A server that is away for longer than this counts as a lost camera. */
const OUTAGE_MS = 5000;

type AnyMessage = Pick<Msg, "data" | "headers">;

export interface Arrival<Message> {
  message: Message;
  description: FrameDescription;
}

/** What both ways of taking frames from NATS have in common: the link, and the frames that wait for the engine. */
export abstract class NatsSource<Message extends AnyMessage> {
  protected readonly link: NatsLink;
  protected readonly waiting: Arrival<Message>[] = [];
  readonly #chip: FrameShape;
  #wake = (): void => {};
  #failure: unknown;
  #awaySinceMs: number | undefined;

  constructor(protected readonly context: AdapterContext<typeof params>) {
    this.#chip = configuredChipOf(context.device);
    this.link = new NatsLink(context.device.address, context.params, context.log);
  }

  abstract start(): Promise<void>;
  abstract stop(): Promise<void>;
  /** The engine is about to get this frame. */
  protected abstract onTaken(arrival: Arrival<Message>): void;

  protected onTooLarge(_arrival: Arrival<Message>): void {}

  async connect(): Promise<FrameShape> {
    await this.link.open();
    if (this.link.problem) throw new UserError(this.link.problem);
    this.#failure = this.#awaySinceMs = undefined;
    return this.#chip;
  }

  check(): void {
    this.#awaySinceMs = this.link.problem ? (this.#awaySinceMs ?? now().ms) : undefined;
    if (this.#awaySinceMs !== undefined && now().ms - this.#awaySinceMs > OUTAGE_MS)
      throw new UserError(this.link.problem);
  }

  async receive(frame: WritableFrame): Promise<boolean> {
    if (this.waiting.length === 0 && !this.#failure)
      await within(this.context.timeoutMs, new Promise<void>((resolve) => (this.#wake = resolve)));
    if (this.#failure) throw this.#failure;
    const [arrival] = this.waiting;
    if (!arrival) return false;
    const { width, height, pixelType, ...rest } = arrival.description;
    if (!fitsInto(arrival.description, this.#chip)) {
      this.waiting.shift();
      this.onTooLarge(arrival);
      const shapes = `a ${describeShape(arrival.description)} frame is larger than ${describeShape(this.#chip)}`;
      throw new UserError(`${shapes}; check the device's width, height and pixel_type`);
    }
    frame.reshape(width, height, pixelType);
    Object.assign(frame, rest);
    // A typed array's own `set` goes byte by byte into shared memory.
    Buffer.prototype.copy.call(arrival.message.data, this.context.arena.bytesAt(frame.address, frame.byteLength));
    this.waiting.shift();
    this.#awaySinceMs = undefined;
    this.onTaken(arrival);
    return true;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  /** Undefined for a message that is no frame, which counts as a lost one. */
  protected describe({ headers, data }: Message): FrameDescription | undefined {
    try {
      return readHeaders((name) => headers?.get(name, Match.IgnoreCase) ?? "", data.length);
    } catch (error) {
      this.context.report.lost(1, `a message on ${this.context.params.subject} is no frame: ${messageOf(error)}`);
    }
  }

  protected withWaiting(messages: Message[]): Message[] {
    return [...messages, ...this.waiting.map(({ message }) => message)];
  }

  /** An answer that cannot be sent loses no frame in silence: it is given out again, or counted by its sender. */
  protected answer(send: () => void): void {
    if (!this.link.problem) send();
  }

  protected add(arrival: Arrival<Message>): void {
    this.waiting.push(arrival);
    this.#wake();
  }

  /** The next `receive` throws this. */
  protected fail(error: unknown): void {
    this.#failure = error;
    this.#wake();
  }
}
