import { setTimeout as sleep } from "node:timers/promises";
import type { ComingFrames, FrameLayout } from "../../base/geometry.js";
import { Doorbell } from "../../frames/doorbell.js";
import { NewestFrame } from "../../frames/newest.js";
import type { PoolLayout } from "../../frames/pool.js";
import { Ring } from "../../frames/ring.js";
import { FrameTap } from "../../frames/tap.js";
import type { ActionOutcome } from "../../plugin/actions.js";
import { STAGE } from "../shared/counter-layouts.js";
import { FailureText } from "../shared/failure-text.js";
import { LatestResults } from "../shared/results.js";
import { inForce, type Params, type PublisherSpec, type RecipeSpec, type StageSpec } from "../shared/spec.js";
import type { FollowedQueue, QueueData } from "../shared/wiring.js";
import type { StageRole } from "../worker/roles/stage-role.js";
import type { Counters } from "./counters.js";
import { blame } from "./plugin-error.js";
import type { ArgumentsOf, RemoteRole } from "./supervised-worker.js";
import type { GroupPlan, PoolPlan, StagePlace } from "./topology.js";

const FLUSH_POLL_MS = 1;

/** The main thread's side of a `GroupPlan`: its workers, and the queue before them. */
export class StageGroup {
  /** The most that `queued` can be, once its queue exists. */
  capacity = 0;
  readonly #latest: SharedArrayBuffer[];
  readonly #failures: FailureText[];
  readonly #taps: FrameTap[];
  #ring: Ring | undefined;
  #counters: Float64Array | undefined;

  /** There is one role for each thread that the group runs on. */
  constructor(
    readonly plan: GroupPlan,
    readonly doorbell = new Doorbell(),
    readonly roles: RemoteRole<StageRole>[] = [],
  ) {
    this.#latest = plan.stages.map((stage) => LatestResults.create((stage as RecipeSpec).results?.length ?? 0));
    this.#failures = plan.stages.map(() => new FailureText());
    this.#taps = plan.stages.map(() => FrameTap.create());
  }

  get kind(): FollowedQueue["kind"] {
    const [{ kind, isLive }] = this.plan.stages as PublisherSpec[];
    return isLive ? "view" : kind;
  }

  /** Frames in the queue or in work. They count for the group's first stage. */
  get queued(): number {
    // The ring is read first. A frame counts as held before it leaves the ring, so this order misses none.
    return (this.#ring?.queued ?? 0) + (this.#counters?.[STAGE.held] ?? 0);
  }

  /** Ends when the frames that are queued now have been passed on, or when a worker has died. */
  async flush(): Promise<void> {
    const hasPassed = this.#ring?.mark();
    while (hasPassed && !hasPassed() && this.roles.every(({ worker }) => worker.isAlive)) await sleep(FLUSH_POLL_MS);
  }

  /** Lets a dead worker's queue skip. Earlier stages would otherwise wait for ever with frames that a recording needs. */
  stopHoldingBackIfDead(): void {
    if (this.#counters && this.roles.some(({ worker }) => !worker.isAlive)) this.#counters[STAGE.isDead] = 1;
  }

  resultsOf(stage: StageSpec): number[] {
    return new LatestResults(this.#latest[this.plan.stages.indexOf(stage)]).read();
  }

  /** Whether the recipe has measured a frame of this acquisition. */
  hasResults(stage: StageSpec): boolean {
    return new LatestResults(this.#latest[this.plan.stages.indexOf(stage)]).isWritten;
  }

  failureOf(stage: StageSpec): FailureText {
    return this.#failures[this.plan.stages.indexOf(stage)];
  }

  tapOf(stage: StageSpec): FrameTap {
    return this.#taps[this.plan.stages.indexOf(stage)];
  }

  async load(): Promise<void> {
    for (const [index, stage] of this.plan.stages.entries())
      await this.callAll("load", index, stage).catch(blame(stage.path));
  }

  async initialise({ places }: PoolPlan, coming: Map<StageSpec, ComingFrames>): Promise<void> {
    for (const [index, stage] of this.plan.stages.entries()) {
      const { input } = places.get(stage) as StagePlace;
      await this.callAll("initialise", index, inForce(this.plan.pipeline, stage), input, [
        coming.get(stage) as ComingFrames,
      ]).catch(blame(stage.path));
    }
  }

  createQueue({ capacities, held }: PoolPlan, counters: Counters): QueueData {
    const { stages, workers, queue } = this.plan;
    const ring = Ring.create(capacities.get(this.plan) as number, workers);
    this.#ring = new Ring(ring);
    this.capacity = ring.capacity + (held.get(this.plan) ?? 0);
    this.#counters = counters.stage(stages[0].path);
    this.#counters[STAGE.held] = this.#counters[STAGE.isDead] = 0;
    this.#counters[STAGE.isClosed] = Number(this.roles.length === 0);
    return {
      ring,
      doorbell: this.doorbell.buffer,
      maySkip: queue.maySkip,
      newest: (stages[0] as PublisherSpec).isLive ? NewestFrame.create() : undefined,
      counters: this.#counters,
    };
  }

  attach(
    { places }: PoolPlan,
    counters: Counters,
    layout: PoolLayout,
    input: QueueData,
    outputs: QueueData[],
  ): Promise<void> {
    const stages = this.plan.stages.map((stage, index) => {
      const { group, firstColumn } = places.get(stage) as StagePlace;
      return {
        group,
        firstColumn,
        counters: counters.stage(stage.path),
        latestResults: this.#latest[index],
        failure: this.#failures[index].buffer,
        tap: this.#taps[index].buffer,
      };
    });
    return this.callAll("attach", { layout, input, outputs, stages });
  }

  /** Gives the workers the stage's spec as it now stands. */
  apply(stage: StageSpec, coming: ComingFrames[], revision: number): Promise<void> {
    const settings = { ...inForce(this.plan.pipeline, stage), revision };
    return this.callAll("apply", this.plan.stages.indexOf(stage), settings, coming);
  }

  checkFrames(stage: StageSpec, frames: FrameLayout): Promise<void> {
    return this.callAll("checkFrames", this.plan.stages.indexOf(stage), frames).catch(blame(stage.path));
  }

  /** Runs an action in each worker, and gives the first one's outcome. */
  async act(stage: StageSpec, name: string, inputs: Params): Promise<ActionOutcome> {
    const index = this.plan.stages.indexOf(stage);
    return (await Promise.all(this.roles.map((role) => role.call("act", index, name, inputs))))[0];
  }

  /** Also clears the results, so that those of the last acquisition do not pass for new ones. The group must be empty. */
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
