import { within } from "../../base/clock.js";
import { paramOf, StateError } from "../../base/errors.js";
import type { ComingFrames, FrameLayout } from "../../base/geometry.js";
import { describeBytes, isSameShape, shapeOf } from "../../base/pixels.js";
import { required } from "../../base/types.js";
import { allocatePool, checkPoolFits, FramePool, type PoolLayout } from "../../frames/pool.js";
import { Arena } from "../../kernels/arena.js";
import type { CameraInfo, CameraSetup } from "../../plugin/adapter.js";
import type { Value } from "../../plugin/bindings.js";
import type { AcquisitionCommands } from "../shared/commands.js";
import { CAMERA, STAGE } from "../shared/counter-layouts.js";
import type { GroupPlan } from "../shared/groups.js";
import { planPipeline, withFollowers } from "../shared/groups.js";
import { blame, CameraAbsentError } from "../shared/plugin-error.js";
import type { PublisherEvent, RoleEvent } from "../shared/protocol.js";
import type { AcquisitionPlan, ActualSetup, EngineSpec, StageSpec } from "../shared/spec.js";
import { inForce } from "../shared/spec.js";
import { type RepeatableWrite, WriteLog } from "../shared/write-log.js";
import { ActionThread } from "./action-thread.js";
import { uncountedFrames } from "./balance.js";
import { comingFramesOf } from "./coming-frames.js";
import type { Counters } from "./counters.js";
import { ProvenanceFeed } from "./provenance-feed.js";
import { drain, wire } from "./queues.js";
import { StageGroup } from "./stage-group.js";
import type { LogRegistry, RemoteRole, SupervisedWorker } from "./supervised-worker.js";
import { startThreads } from "./threads.js";
import { type PoolPlan, placeOf, planPool } from "./topology.js";
import { warmUp } from "./warm-up.js";

const WATCH_PERIOD_SECONDS = 1;
/** Connecting to a camera or unpacking a file may take much longer than a frame. */
const INITIALISE_TIMEOUT_SECONDS = 60;
const LOAD_GRACE_MS = 5000;

/** Arenas that are never freed, because a thread of a camera's library may still be writing into them. */
const leakedArenas: Arena[] = [];

export interface EngineOptions {
  spec: EngineSpec;
  counters: Counters;
  logs: LogRegistry;
  /** A finite acquisition has taken its last frame. */
  onFinished(): void;
  /** A failure needs a Reset, except where `isCameraLost` says that reconnecting may mend it. */
  onFailure(cause: string, isCameraLost?: boolean): void;
  onPublisherEvent?(group: StageGroup, event: PublisherEvent): void;
}

/** The workers, pool and queues of one configuration, as the main thread drives them. Reset makes a new one. */
export class Engine {
  camera: CameraInfo | undefined;
  /** The last setup that was asked for, and what came of it. */
  wanted: CameraSetup | undefined;
  actual: ActualSetup | undefined;
  transport = "";
  readonly acquisition: RemoteRole<AcquisitionCommands>;
  /** The groups of stages, each listed before those that it feeds. */
  readonly groups: StageGroup[];
  /** The clients' writes to the camera. They are kept here as well, since a setup needs them when the worker is dead. */
  readonly writes = new WriteLog<RepeatableWrite>();
  readonly #arena = new Arena();
  readonly #provenance: ProvenanceFeed;
  readonly #entries: GroupPlan[];
  readonly #workers: SupervisedWorker[];
  readonly #watchdog: NodeJS.Timeout;
  /** Each stage's uncounted frames when this engine began. A stage that a Reset added has missed the earlier frames. */
  readonly #uncountedBefore: Map<string, number>;
  #attached: { plan: PoolPlan; layout: PoolLayout; pool: FramePool } | undefined;
  #actionThread: ActionThread | undefined;
  #loads: Promise<void>[] | undefined;
  #isConnecting = false;
  #closed: Promise<void> | undefined;

  constructor(private readonly options: EngineOptions) {
    const { spec, logs, onFailure } = options;
    this.#uncountedBefore = uncountedFrames(spec.pipelines, options.counters);
    this.#entries = spec.pipelines.flatMap(planPipeline);
    this.groups = withFollowers(this.#entries).map((plan) => new StageGroup(plan));
    const threads = startThreads(this.groups, {
      spec,
      logs,
      onFailure: (cause) => {
        for (const group of this.groups) group.stopHoldingBackIfDead();
        onFailure(cause);
      },
      memory: this.#arena.memory,
      onEvent: (event, group) => this.#onEvent(event, group),
    });
    this.acquisition = threads.acquisition;
    this.#workers = threads.workers;
    this.#provenance = new ProvenanceFeed(this.groups, spec.camera);
    this.#watchdog = setInterval(() => {
      const limitSeconds = this.#attached && !this.#isConnecting ? spec.hangTimeoutSeconds : INITIALISE_TIMEOUT_SECONDS;
      for (const worker of this.#workers) worker.watch(WATCH_PERIOD_SECONDS, limitSeconds);
      this.#actionThread?.worker.watch(WATCH_PERIOD_SECONDS, INITIALISE_TIMEOUT_SECONDS);
    }, WATCH_PERIOD_SECONDS * 1000);
  }

  /** `camera`, `wanted` and `actual`, for a caller that cannot do without them. */
  get current(): { camera: CameraInfo; wanted: CameraSetup; actual: ActualSetup } {
    const { camera, wanted, actual } = this;
    if (!camera || !wanted || !actual) throw new StateError("the camera is not connected");
    return { camera, wanted, actual };
  }

  get slotsInUse(): number {
    return this.#attached?.pool.slotsInUse ?? 0;
  }

  groupOf(stage: StageSpec): StageGroup | undefined {
    return this.groups.find(({ plan }) => plan.stages.includes(stage));
  }

  /** The group whose queue counts for this stage. A queue that several recipes share counts for the first of them. */
  groupBeginningWith(stage: StageSpec): StageGroup | undefined {
    return this.groups.find(({ plan }) => plan.stages[0] === stage);
  }

  /** Loads the plugins and connects to the camera. After a `CameraAbsentError` it may be called again. */
  async connect(): Promise<void> {
    const { acquisition } = this;
    this.#loads ??= [
      acquisition.call("initialise", this.options.spec.camera).catch(blame(undefined)),
      ...this.groups.map((group) => group.load()),
    ];
    const loads = this.#loads;
    const connect = (): Promise<CameraInfo> =>
      acquisition.call("connect").catch((error) => {
        if (paramOf(error) || !acquisition.worker.isAlive) blame(undefined)(error);
        throw new CameraAbsentError(error);
      });
    [this.camera] = await Promise.all([loads[0].then(connect), ...loads]).catch(async (error) => {
      // Let the workers finish loading: Node leaks the descriptor of a module that a worker is reading when it ends.
      await within(LOAD_GRACE_MS, Promise.allSettled(loads));
      throw error;
    });
  }

  /** Initialises the stages and plans the pool, once the camera is connected. */
  async prepare(firstSetup: (camera: CameraInfo) => CameraSetup): Promise<PoolPlan> {
    const camera = required(this.camera, "the camera");
    const actual = await this.setup(firstSetup(camera));
    const plan = await planPool(
      this.#entries,
      { largestFrame: shapeOf(camera), expectedFrame: actual.shape },
      camera.heldFrames,
    );
    const coming = await this.comingFrames(actual);
    await Promise.all(this.groups.map((group) => group.initialise(plan, coming)));
    const poolBytes = checkPoolFits(plan.slotGroups, plan.resultCount);
    this.options.logs.logger("app").info(`the frame pool takes ${describeBytes(poolBytes)}`);
    return plan;
  }

  async attach(plan: PoolPlan): Promise<void> {
    const layout = allocatePool(this.#arena, plan.slotGroups, plan.resultCount);
    const pool = new FramePool(this.#arena, layout);
    const circuit = { acquisition: this.acquisition, entries: this.#entries, plan, layout };
    if (this.options.spec.warmsUp) await warmUp(circuit, this.groups, this.#workers, pool);
    await wire(circuit, this.groups, this.options.counters);
    // This gives each recipe the first revision of its settings.
    await this.apply(
      this.options.spec.pipelines.flatMap(({ recipes }) => recipes),
      this.current.actual,
    );
    for (const [label, value] of this.options.spec.camera.labelValues) this.#provenance.addWrite(label, value);
    this.#attached = { plan, layout, pool };
  }

  async setup(wanted: CameraSetup): Promise<ActualSetup> {
    this.actual = await this.acquisition.call("setup", wanted);
    this.wanted = wanted;
    return this.actual;
  }

  /** Connects again, and applies the last setup again. False if the camera now needs an engine of another size. */
  async reconnect(): Promise<boolean> {
    this.#isConnecting = true;
    try {
      const camera = await this.acquisition.call("reconnect", this.current.camera);
      if (!isSameShape(camera, this.current.camera)) return false;
      this.camera = camera;
      return true;
    } finally {
      this.#isConnecting = false;
    }
  }

  /** What each stage would be given under a setup, as the stages' specs stand now. */
  comingFrames(setup = this.current.actual): Promise<Map<StageSpec, ComingFrames>> {
    return comingFramesOf(this.options.spec.pipelines, this.current.camera, setup);
  }

  /**
   * Gives the workers these stages' specs as they now stand. `mustTake` has frames on which a stage, changed or not, is
   * asked first: if it would fail on them, this throws an `UnfitStageError`.
   */
  async apply(changed: StageSpec[], pending: ActualSetup, mustTake = new Map<StageSpec, FrameLayout>()): Promise<void> {
    for (const [stage, frames] of mustTake)
      if (!changed.includes(stage)) await this.groupOf(stage)?.checkFrames(stage, frames);
    const setups = await Promise.all([this.comingFrames(), this.comingFrames(pending)]);
    const entries = this.groups.flatMap((group) =>
      group.plan.stages.filter((stage) => changed.includes(stage)).map((stage) => ({ group, stage })),
    );
    const isOn = ({ group, stage }: (typeof entries)[number]): boolean => inForce(group.plan.pipeline, stage).enabled;
    // Stages are switched off from the last and on from the first, so none works behind one that has stopped.
    for (const { group, stage } of [...entries.filter((each) => !isOn(each)).reverse(), ...entries.filter(isOn)]) {
      const coming = setups.flatMap((frames) => frames.get(stage) ?? []);
      await group.apply(stage, coming, await this.#provenance.noteRecipe(stage, group), mustTake.get(stage));
    }
  }

  /** Writes one of the camera's own parameters, or the value of a labelled node, and notes it for the recordings. */
  async write(command: "write" | "writeLabel", name: string, value: Value): Promise<void> {
    const write = await (command === "write"
      ? this.acquisition.call(command, name, String(value))
      : this.acquisition.call(command, name, value));
    this.#noteWrite(name, value, write);
  }

  /** Writes a value of a stored setup to the camera, and returns the value before if that can be read. */
  async restore(name: string, value: string): Promise<Value | undefined> {
    const { write, former } = await this.acquisition.call("restore", name, value);
    this.#noteWrite(name, value, write);
    return former;
  }

  /** Throws an `UnfitStageError` for the first stage, of these or of all, that would fail under the setup in force. */
  async checkFrames(only?: StageSpec[]): Promise<void> {
    for (const [stage, frames] of await this.comingFrames()) {
      if (frames.isCertain && stage.checksFrames && (only?.includes(stage) ?? true))
        await this.groupOf(stage)?.checkFrames(stage, frames);
    }
  }

  /** The caller has to close it before it starts another. */
  startActionThread(stage: StageSpec, name: string): ActionThread {
    if (!this.#attached) throw new StateError("the engine is not ready");
    const { plan, layout, pool } = this.#attached;
    const { shapes } = placeOf(plan, stage).input;
    const tap = required(this.groupOf(stage), "the stage's group").tapOf(stage);
    const { logs } = this.options;
    this.#actionThread = new ActionThread(name, { stage, shapes, tap, pool, layout, memory: this.#arena.memory, logs });
    return this.#actionThread;
  }

  /** Starts an acquisition with the last setup. */
  async start(plan: AcquisitionPlan): Promise<void> {
    try {
      await this.activate();
      await this.acquisition.call("start", plan);
    } catch (error) {
      await this.deactivate();
      throw error;
    }
  }

  /** Tells the stages that an acquisition begins. */
  async activate(): Promise<void> {
    this.#noteCamera();
    await Promise.all(this.groups.map((group) => group.activate()));
  }

  stop(): Promise<void> {
    return this.acquisition.call("stop");
  }

  drain(): Promise<void> {
    return drain(this.groups);
  }

  /** Tells the stages that the acquisition is over. Call `drain` first. */
  async deactivate(): Promise<void> {
    // A plugin's throw is logged where it happens, and a worker that is gone has been reported.
    await Promise.allSettled(this.groups.map((group) => group.callAll("deactivate")));
  }

  /** Ends the workers. Frames that are still on their way count as failed. */
  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  #onEvent(event: RoleEvent, group: StageGroup | undefined): void {
    if (event.kind === "finished") this.options.onFinished();
    else if (event.kind === "failed") this.options.onFailure(event.cause, event.isCameraLost);
    else if (event.kind === "transport") this.transport = event.name;
    else if (group) this.options.onPublisherEvent?.(group, event);
  }

  #noteWrite(name: string, value: Value, repeatable: RepeatableWrite | undefined): void {
    if (repeatable) this.writes.add(repeatable);
    this.#provenance.addWrite(name, value);
    this.#noteCamera();
  }

  #noteCamera(): void {
    const firstNumber = this.options.counters.camera[CAMERA.nextNumber];
    if (this.camera && this.actual) this.#provenance.noteCamera(firstNumber, this.camera, this.actual.frameRateHz);
  }

  async #close(): Promise<void> {
    const { spec, counters, logs } = this.options;
    clearInterval(this.#watchdog);
    await this.#actionThread?.close();
    const [isCameraStopped] = await Promise.all(
      this.#workers.map(async (worker) => {
        const isDismantled = await worker.dismantle();
        await worker.terminate();
        return isDismantled;
      }),
    );
    if (!isCameraStopped && this.camera?.heldFrames && !this.camera.fillsFramesItself) leakedArenas.push(this.#arena);
    counters.detachFromWorkers();
    this.groups.length = 0;
    // The queues' lengths would miss a frame whose worker was ended between counting it and handing it over.
    for (const [path, uncounted] of uncountedFrames(spec.pipelines, counters)) {
      const left = uncounted - (this.#uncountedBefore.get(path) ?? 0);
      counters.stage(path)[STAGE.failed] += left;
      if (left > 0) logs.logger("app").error(`${path} was shut down with ${left} frames in its queue`);
    }
  }
}
