import { monotonicMs } from "../base/clock.js";
import type { FrameShape } from "../base/pixels.js";
import { FramePool, type PoolLayout } from "../frames/pool.js";
import type { Slot } from "../frames/slot.js";
import { importPlugin } from "../plugin/loading.js";
import type { Verdict } from "../plugin/plugin.js";
import type { Publisher, PublisherContext } from "../plugin/publisher.js";
import { STAGE } from "./counters.js";
import type { QueueData } from "./fan-out.js";
import { HostedStage, recordTime } from "./hosted-stage.js";
import { Inbox } from "./inbox.js";
import type { StageSettings, StageSpec } from "./spec.js";
import { type Role, WorkerLink } from "./worker-link.js";

export type PublisherEvent = { kind: "transport"; name: string };

const link = new WorkerLink<PublisherEvent>();

/** Gives the frames of one queue to one publisher. */
export class PublisherRole implements Role {
  #plugin!: Publisher;
  #stage!: HostedStage<PublisherContext, Publisher>;
  #counters!: Float64Array;
  #inbox: Inbox | undefined;
  #takenAtMs = Number.NaN;

  async load(url: string): Promise<void> {
    this.#plugin = await importPlugin("publisher", url);
  }

  async initialise(spec: StageSpec, largestFrame: FrameShape): Promise<void> {
    const reportTransport = (name: string): void => link.emit({ kind: "transport", name });
    this.#stage = new HostedStage<PublisherContext, Publisher>(this.#plugin, link, 0, spec, {
      largestFrame,
      expectedFrame: largestFrame,
      results: {},
      reportTransport,
    });
    await this.#stage.initialise();
    await this.#stage.apply(spec);
  }

  attach(layout: PoolLayout, queue: QueueData): void {
    this.#inbox = new Inbox(link, new FramePool(link.arena, layout), queue);
    this.#counters = queue.counters;
  }

  apply(settings: StageSettings): Promise<void> {
    return this.#stage.apply(settings);
  }

  async dismantle(): Promise<void> {
    this.#inbox = undefined;
    await this.#stage?.dismantle();
  }

  step(): undefined | Promise<void> {
    const inbox = this.#inbox;
    if (!inbox) return link.idle();
    if (!inbox.slot) {
      if (!inbox.take()) return inbox.wait();
      this.#takenAtMs = monotonicMs();
    }
    const { enabled, delayMs } = this.#stage;
    const delayLeftMs = delayMs > 0 ? this.#takenAtMs + delayMs - monotonicMs() : 0;
    if (!enabled) this.#finish(STAGE.consumed);
    else if (delayLeftMs > 0) link.wait(delayLeftMs);
    else return this.#publish(inbox.slot as Slot);
  }

  #publish(slot: Slot): undefined | Promise<void> {
    try {
      const verdict = this.#plugin.publish(slot, this.#stage.context);
      if (verdict instanceof Promise) return verdict.then(this.#onPublished, this.#onFailed);
      this.#onPublished(verdict);
    } catch (error) {
      this.#onFailed(error);
    }
  }

  readonly #onPublished = (verdict: Verdict): void => {
    if (verdict !== false) recordTime(this.#counters, monotonicMs() - this.#takenAtMs);
    this.#finish(verdict === false ? STAGE.consumed : STAGE.frames);
  };

  readonly #onFailed = (error: unknown): void => {
    this.#stage.logFailure(this.#inbox?.slot?.number ?? Number.NaN, error);
    this.#finish(STAGE.failed);
  };

  #finish(counter: number): void {
    this.#counters[counter]++;
    this.#inbox?.finish();
  }
}

void link.serve(new PublisherRole());
