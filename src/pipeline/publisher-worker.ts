import { monotonicMs } from "../base/clock.js";
import type { FramePool } from "../frames/pool.js";
import type { Slot } from "../frames/slot.js";
import { importPlugin } from "../plugin/loading.js";
import type { Verdict } from "../plugin/plugin.js";
import type { Publisher, PublisherContext } from "../plugin/publisher.js";
import { STAGE } from "./counters.js";
import { HostedStage, recordTime } from "./hosted-stage.js";
import { resultsView } from "./results.js";
import type { StageSpec } from "./spec.js";
import { type GroupWiring, type StageInput, StageRole } from "./stage-role.js";
import { WorkerLink } from "./worker-link.js";

export type PublisherEvent = { kind: "transport"; name: string };

type HostedPublisher = HostedStage<PublisherContext, Publisher>;

const link = new WorkerLink<PublisherEvent>();
const NO_RESULTS = new Float64Array();

/** Gives the frames of one queue to one publisher. */
export class PublisherRole extends StageRole<HostedPublisher> {
  #stage!: HostedPublisher;
  #counters!: Float64Array;
  #takenAtMs = Number.NaN;

  protected async host(index: number, spec: StageSpec, { shapes, columns }: StageInput): Promise<HostedPublisher> {
    const values = (): Float64Array => this.inbox?.slot?.results ?? NO_RESULTS;
    this.#stage = new HostedStage<PublisherContext, Publisher>(
      await importPlugin("publisher", spec.url),
      link,
      index,
      spec,
      {
        ...shapes,
        results: Object.fromEntries(
          columns.map(({ recipe, names, firstColumn }) => [recipe, resultsView(names, values, firstColumn)]),
        ),
        reportTransport: (name) => link.emit({ kind: "transport", name }),
      },
    );
    return this.#stage;
  }

  protected connect(_pool: FramePool, { input }: GroupWiring): void {
    this.#counters = input.counters;
  }

  step(): undefined | Promise<void> {
    const inbox = this.inbox;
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
      const verdict = this.#stage.plugin.publish(slot, this.#stage.context);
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
    this.#stage.logFailure(this.inbox?.slot?.number ?? Number.NaN, error);
    this.#finish(STAGE.failed);
  };

  #finish(counter: number): void {
    this.#counters[counter]++;
    this.inbox?.finish();
  }
}

void link.serve(new PublisherRole(link));
