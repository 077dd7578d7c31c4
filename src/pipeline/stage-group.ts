import { setTimeout as sleep } from "node:timers/promises";
import { Doorbell } from "../frames/doorbell.js";
import type { PoolLayout } from "../frames/pool.js";
import { Ring } from "../frames/ring.js";
import { type Books, STAGE } from "./counters.js";
import type { QueueData } from "./fan-out.js";
import { blame } from "./plugin-error.js";
import { LatestResults } from "./results.js";
import { inForce, type PublisherSpec, type RecipeSpec, type StageSpec } from "./spec.js";
import type { StageRole } from "./stage-role.js";
import type { ArgumentsOf, RemoteRole } from "./supervised-worker.js";
import type { GroupPlan, PoolPlan, StagePlace } from "./topology.js";

const FLUSH_POLL_MS = 1;

/** The main thread's side of a `GroupPlan`: its workers, and the queue before them. */
export class StageGroup {
  /** One for each thread that it runs on. */
  readonly roles: RemoteRole<StageRole>[] = [];
  readonly doorbell = new Doorbell();
  /** The most that `queued` can be, once its queue exists. */
  capacity = 0;
  readonly #latest: SharedArrayBuffer[];
  #ring: Ring | undefined;
  #counters: Float64Array | undefined;

  constructor(readonly plan: GroupPlan) {
    this.#latest = plan.stages.map((stage) => LatestResults.create((stage as RecipeSpec).results?.length ?? 0));
  }

  /** Frames in the queue or in work. They count for the group's first stage. */
  get queued(): number {
    // The ring first: a frame is counted as held before it leaves there.
    return (this.#ring?.queued ?? 0) + (this.#counters?.[STAGE.held] ?? 0);
  }

  /** Ends when the frames that it has now have gone on, or when its workers have. */
  async flush(): Promise<void> {
    const hasPassed = this.#ring?.mark();
    while (hasPassed && !hasPassed() && this.roles.every(({ worker }) => worker.isAlive)) await sleep(FLUSH_POLL_MS);
  }

  /** Or the stages before it would wait for it for ever, with frames that a recording still needs. */
  stopHoldingBackIfDead(): void {
    if (this.#counters && this.roles.some(({ worker }) => !worker.isAlive)) this.#counters[STAGE.isDead] = 1;
  }

  resultsOf(stage: StageSpec): number[] {
    return new LatestResults(this.#latest[this.plan.stages.indexOf(stage)]).read();
  }

  async load(): Promise<void> {
    for (const [index, stage] of this.plan.stages.entries())
      await this.callAll("load", index, stage).catch(blame(stage.path));
  }

  async initialise({ places }: PoolPlan): Promise<void> {
    for (const [index, stage] of this.plan.stages.entries()) {
      const { input } = places.get(stage) as StagePlace;
      await this.callAll("initialise", index, inForce(this.plan.pipeline, stage), input).catch(blame(stage.path));
    }
  }

  createQueue({ capacities, held }: PoolPlan, books: Books): QueueData {
    const { stages, workers, queue } = this.plan;
    const ring = Ring.create(capacities.get(this.plan) as number, workers);
    this.#ring = new Ring(ring);
    this.capacity = ring.capacity + (held.get(this.plan) ?? 0);
    this.#counters = books.stage(stages[0].path);
    this.#counters[STAGE.held] = this.#counters[STAGE.isClosed] = this.#counters[STAGE.isDead] = 0;
    return {
      ring,
      doorbell: this.doorbell.buffer,
      maySkip: queue.maySkip,
      isLive: (stages[0] as PublisherSpec).isLive === true,
      counters: this.#counters,
    };
  }

  attach(
    { places }: PoolPlan,
    books: Books,
    layout: PoolLayout,
    input: QueueData,
    outputs: QueueData[],
  ): Promise<void> {
    const stages = this.plan.stages.map((stage, index) => {
      const { group, firstColumn } = places.get(stage) as StagePlace;
      return { group, firstColumn, counters: books.stage(stage.path), latestResults: this.#latest[index] };
    });
    return this.callAll("attach", { layout, input, outputs, stages });
  }

  /** Gives the workers the stage's spec as it now stands. */
  apply(stage: StageSpec): Promise<void> {
    return this.callAll("apply", this.plan.stages.indexOf(stage), inForce(this.plan.pipeline, stage));
  }

  /** While no frame is in the group, so that the last acquisition's results do not pass for the next one's. */
  activate(): Promise<void> {
    for (const buffer of this.#latest) new LatestResults(buffer).clear();
    return this.callAll("activate");
  }

  async callAll<Name extends keyof StageRole & string>(
    command: Name,
    ...args: ArgumentsOf<StageRole[Name]>
  ): Promise<void> {
    await Promise.all(this.roles.map((role) => role.call(command, ...args)));
  }
}
