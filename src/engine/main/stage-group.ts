import { setTimeout as sleep } from "node:timers/promises";
import type { ComingFrames, FrameLayout } from "../../base/geometry.js";
import { required } from "../../base/types.js";
import { Doorbell } from "../../frames/doorbell.js";
import { NewestFrame } from "../../frames/newest.js";
import type { PoolLayout } from "../../frames/pool.js";
import { Ring } from "../../frames/ring.js";
import { FrameTap } from "../../frames/tap.js";
import type { ActionOutcome } from "../../plugin/actions.js";
import type { ArgumentsOf, RecorderCommands, ResultOf, StageCommands, ViewerCommands } from "../shared/commands.js";
import { STAGE } from "../shared/counter-layouts.js";
import { FailureText } from "../shared/failure-text.js";
import type { GroupPlan } from "../shared/groups.js";
import { blame, fromSentFailure, UnfitStageError } from "../shared/plugin-error.js";
import { LatestResults } from "../shared/results.js";
import { inForce, type Params, type StageSpec } from "../shared/spec.js";
import type { QueueData } from "../shared/wiring.js";
import type { Counters } from "./counters.js";
import { RemoteRole, type RolePlace } from "./supervised-worker.js";
import type { PoolPlan } from "./topology.js";
import { placeOf } from "./topology.js";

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

  /** There is one place for each thread that the group runs on. */
  constructor(
    readonly plan: GroupPlan,
    readonly doorbell = new Doorbell(),
    readonly places: RolePlace[] = [],
  ) {
    this.#latest = plan.stages.map((stage) => LatestResults.create(stage.kind === "recipe" ? stage.results.length : 0));
    this.#failures = plan.stages.map(() => new FailureText());
    this.#taps = plan.stages.map(() => FrameTap.create());
  }

  /** The commands that only a publisher that records has. Undefined for any other group. */
  get recorder(): RemoteRole<RecorderCommands> | undefined {
    return this.plan.role === "recorder" ? new RemoteRole(this.places[0]) : undefined;
  }

  /** Likewise for a live view. */
  get viewer(): RemoteRole<ViewerCommands> | undefined {
    return this.plan.role === "viewer" ? new RemoteRole(this.places[0]) : undefined;
  }

  get isAlive(): boolean {
    return this.places.every(({ worker }) => worker.isAlive);
  }

  /** Frames in the queue or in work. They count for the group's first stage. */
  get queued(): number {
    // The ring is read first. A frame counts as held before it leaves the ring, so this order misses none.
    return (this.#ring?.queued ?? 0) + (this.#counters?.[STAGE.held] ?? 0);
  }

  /** Ends when the frames that are queued now have been passed on, or when a worker has died. */
  async flush(): Promise<void> {
    const hasPassed = this.#ring?.mark();
    while (hasPassed && !hasPassed() && this.isAlive) await sleep(FLUSH_POLL_MS);
  }

  /** Lets a dead worker's queue skip. Earlier stages would otherwise wait for ever with frames that a recording needs. */
  stopHoldingBackIfDead(): void {
    if (this.#counters && !this.isAlive) this.#counters[STAGE.isDead] = 1;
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

  async initialise(plan: PoolPlan, coming: Map<StageSpec, ComingFrames>): Promise<void> {
    for (const [index, stage] of this.plan.stages.entries()) {
      const spec = inForce(this.plan.pipeline, stage);
      const frames = required(coming.get(stage), "the stage's frames");
      await this.callAll("initialise", index, spec, placeOf(plan, stage).input, [frames]).catch(blame(stage.path));
    }
  }

  createQueue({ capacities, held }: PoolPlan, counters: Counters): QueueData {
    const { stages, workers, queue } = this.plan;
    const ring = Ring.create(capacities.get(this.plan) ?? queue.size, workers);
    this.#ring = new Ring(ring);
    this.capacity = ring.capacity + (held.get(this.plan) ?? 0);
    this.#counters = counters.stage(stages[0].path);
    this.#counters[STAGE.held] = this.#counters[STAGE.isDead] = 0;
    this.#counters[STAGE.isClosed] = Number(this.places.length === 0);
    return {
      ring,
      doorbell: this.doorbell.buffer,
      maySkip: queue.maySkip,
      newest: this.plan.role === "viewer" ? NewestFrame.create() : undefined,
      counters: this.#counters,
    };
  }

  async attach(
    plan: PoolPlan,
    counters: Counters,
    layout: PoolLayout,
    input: QueueData,
    outputs: QueueData[],
  ): Promise<void> {
    const stages = this.plan.stages.map((stage, index) => {
      const { group, firstColumn } = placeOf(plan, stage);
      return {
        group,
        firstColumn,
        counters: counters.stage(stage.path),
        latestResults: this.#latest[index],
        failure: this.#failures[index].buffer,
        tap: this.#taps[index].buffer,
      };
    });
    await this.callAll("attach", { layout, input, outputs, stages });
  }

  /** Gives the workers the stage's spec as it now stands. It is refused if the stage would fail on `mustTake`. */
  async apply(stage: StageSpec, coming: ComingFrames[], revision: number, mustTake?: FrameLayout): Promise<void> {
    const settings = { ...inForce(this.plan.pipeline, stage), revision };
    const index = this.plan.stages.indexOf(stage);
    const answers = await this.callAll("apply", index, settings, coming, mustTake).catch(blame(stage.path));
    const unfitness = answers.find(Boolean);
    if (unfitness) throw new UnfitStageError(stage.path, fromSentFailure(unfitness));
  }

  async checkFrames(stage: StageSpec, frames: FrameLayout): Promise<void> {
    await this.callAll("checkFrames", this.plan.stages.indexOf(stage), frames).catch((error) => {
      throw this.isAlive ? new UnfitStageError(stage.path, error) : error;
    });
  }

  /** Runs an action in each worker, and gives the first one's outcome. */
  async act(stage: StageSpec, name: string, inputs: Params): Promise<ActionOutcome> {
    return (await this.callAll("act", this.plan.stages.indexOf(stage), name, inputs))[0];
  }

  /** Also clears the results, so that those of the last acquisition do not pass for new ones. The group must be empty. */
  async activate(): Promise<void> {
    for (const buffer of this.#latest) new LatestResults(buffer).clear();
    await this.callAll("activate");
  }

  callAll<Name extends keyof StageCommands>(
    command: Name,
    ...args: ArgumentsOf<StageCommands[Name]>
  ): Promise<ResultOf<StageCommands[Name]>[]> {
    return Promise.all(this.places.map((place) => new RemoteRole<StageCommands>(place).call(command, ...args)));
  }
}
