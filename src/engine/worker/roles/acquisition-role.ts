import { now } from "../../../base/clock.js";
import type { WritableFrame } from "../../../base/frame.js";
import { required } from "../../../base/types.js";
import { FramePool, type PoolLayout } from "../../../frames/pool.js";
import { Slot } from "../../../frames/slot.js";
import type { Adapter, CameraInfo, CameraSetup, DeviceParameter, DeviceValue } from "../../../plugin/adapter.js";
import type { Value } from "../../../plugin/bindings.js";
import { describeFailure } from "../../../plugin/failures.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { AcquisitionCommands } from "../../shared/commands.js";
import type { AcquisitionPlan, ActualSetup, CameraSpec } from "../../shared/spec.js";
import type { FollowedQueue, QueueData } from "../../shared/wiring.js";
import type { RepeatableWrite } from "../../shared/write-log.js";
import { FanOut } from "../fan-out.js";
import { FrameOutcomes } from "../frame-outcomes.js";
import { FrameSource } from "../frame-source.js";
import { HostedAdapter } from "../hosts/hosted-adapter.js";
import { Labels } from "../hosts/labels.js";
import { Pacer } from "../pacer.js";
import type { WorkerLink } from "../worker-link.js";
import { BLOCK_MS, type Role } from "../worker-thread.js";

function slotOf(frame: WritableFrame | undefined): Slot {
  if (frame instanceof Slot) return frame;
  throw new Error("the adapter gave back a frame that it does not have");
}

/** Runs the camera's adapter. */
export default class AcquisitionRole implements Role, AcquisitionCommands {
  readonly hasFrames = false;
  #hosted: { adapter: HostedAdapter; labels: Labels } | undefined;
  #attached: { source: FrameSource; outcomes: FrameOutcomes } | undefined;
  /** Set from Start to Stop, also while a timed start is still waiting for its time. */
  #plan: AcquisitionPlan | undefined;
  /** The plan's own. Reading it from each new plan would make V8 compile the frames' path anew. */
  #frameTarget = Number.POSITIVE_INFINITY;
  #isRunning = false;
  #isTriggered = false;
  #nextSlot: Slot | undefined;
  #forbiddenLoss = 0;
  #lossCause: string | undefined;
  /** Why the camera did not confirm the last stop. It may then still be acquiring, until it has been connected again. */
  #stopFailure: unknown;
  #silentSinceMs = Number.NaN;
  #checkAtMs = Number.POSITIVE_INFINITY;
  readonly #pacer: Pacer;
  #isWarmUp = false;
  /** The adapter's `receive`, or during a warm-up its stand-in. */
  #receive: (slot: Slot) => ReturnType<Adapter["receive"]> = () => false;

  constructor(private readonly link: WorkerLink) {
    this.#pacer = new Pacer(link);
  }

  async initialise(spec: CameraSpec): Promise<void> {
    const adapter = new HostedAdapter(await importPlugin("adapter", spec.url), this.link, spec, {
      timeoutMs: BLOCK_MS,
      busyWait: this.link.busyWait,
      awaitExposure: this.#pacer.awaitExposure,
      report: {
        lost: (count, cause) => this.#countLost(count, cause),
        triggered: (isTriggered) => this.#showTriggered(isTriggered),
      },
      frames: {
        claim: () => this.#source.claim(),
        release: (frame) => this.#source.release(slotOf(frame)),
        follow: () => required(this.#attached, "the pool").outcomes.follow(),
      },
      engine: { startCount: () => this.#source.startCount },
    });
    this.#hosted = { adapter, labels: new Labels(adapter) };
    await adapter.initialise();
  }

  async connect(): Promise<CameraInfo> {
    await this.#adapter.disconnect().catch(() => {});
    const camera = await this.#adapter.connect();
    for (const [label, value] of this.#adapter.spec.labelValues) await this.#labels.write(label, value);
    return camera;
  }

  async reconnect(former: CameraInfo): Promise<CameraInfo> {
    const camera = await this.#adapter.reconnect(former);
    this.#stopFailure = undefined;
    this.#source.setUp(this.#adapter.readout);
    this.#scheduleCheck();
    return camera;
  }

  async setup(wanted: CameraSetup): Promise<ActualSetup> {
    await this.#adapter.setup(wanted);
    const { readout } = this.#adapter;
    this.#attached?.source.setUp(readout);
    return { ...readout.actual, shape: readout.shape };
  }

  attach(layout: PoolLayout, queues: QueueData[], followed: FollowedQueue[], counters: Float64Array): void {
    const { arena } = this.link;
    const pool = new FramePool(arena, layout);
    const { numbersFrames, readout, spec } = this.#adapter;
    const fanOut = new FanOut(queues, pool);
    this.#attached = {
      source: new FrameSource(arena.kernels, pool, fanOut, counters, numbersFrames, spec.saturationAdu, readout),
      outcomes: new FrameOutcomes(followed, pool, counters),
    };
    this.#showTriggered(this.#isTriggered);
    this.#scheduleCheck();
  }

  async start(plan: AcquisitionPlan): Promise<void> {
    this.#stopFailure = undefined;
    this.#isWarmUp = false;
    this.#receive = this.#receiveFromAdapter;
    if (plan.startSeconds <= now().unixSeconds) await this.#startCamera();
    else this.#source.expectFirstExposure(plan.startSeconds);
    if (!plan.isResumed) this.#source.restartCount();
    this.#plan = plan;
    this.#frameTarget = plan.frameTarget;
  }

  async startAgain(plan: AcquisitionPlan): Promise<void> {
    await this.setup(this.#adapter.wanted);
    await this.start(plan);
  }

  warmUp(round: number, frames: number, rateHz: number): void {
    const { awaitExposure } = this.#pacer;
    // Two functions, for the same reason as there are two stand-ins.
    this.#receive = round % 2 === 0 ? awaitExposure : (): boolean => awaitExposure();
    this.#plan = { frameTarget: frames, startSeconds: 0 };
    this.#frameTarget = frames;
    this.#isWarmUp = this.#isRunning = true;
    this.#pacer.start(0, rateHz);
  }

  async stop(): Promise<void> {
    const wasRunning = this.#isRunning && !this.#isWarmUp;
    this.#plan = undefined;
    this.#isRunning = false;
    try {
      if (wasRunning) await this.#adapter.plugin.stop?.(this.#adapter.context);
    } catch (error) {
      this.#stopFailure = error;
    }
    this.#attached?.source.releaseAll();
    this.#attached?.source.expectNoExposure();
    this.#nextSlot = undefined;
    if (this.#stopFailure) throw this.#stopFailure;
  }

  read(name: string): Promise<DeviceValue> {
    return this.#adapter.read(name);
  }

  write(name: string, value: DeviceValue): Promise<RepeatableWrite | undefined> {
    return this.#adapter.write(name, value);
  }

  restore(name: string, value: DeviceValue): ReturnType<HostedAdapter["restore"]> {
    return this.#adapter.restore(name, value);
  }

  scan(): Promise<DeviceParameter[]> {
    return this.#adapter.scan();
  }

  readLabel(label: string): Promise<unknown> {
    return this.#labels.read(label);
  }

  writeLabel(label: string, value: Value): Promise<RepeatableWrite | undefined> {
    return this.#labels.write(label, value);
  }

  callLabel(label: string, inputs: Value[]): Promise<unknown> {
    return this.#labels.call(label, inputs);
  }

  async dismantle(): Promise<void> {
    this.#checkAtMs = Number.POSITIVE_INFINITY;
    await this.stop().catch(() => {});
    const adapter = this.#hosted?.adapter;
    await adapter?.disconnect().finally(() => adapter.dismantle());
  }

  step(): undefined | Promise<void> {
    this.link.enter(0);
    if (!this.#plan) return this.#watchIdleCamera();
    if (!this.#isRunning) return this.#awaitStartTime(this.#plan.startSeconds);
    // Waiting for room before fetching a frame, and not after, keeps a fetched frame from waiting here.
    if (!this.#source.fanOut.awaitRoom()) return;
    try {
      this.#nextSlot ??= this.#source.claim();
      const isFilled = this.#receive(this.#nextSlot);
      return isFilled instanceof Promise
        ? isFilled.then(this.#onReceived).catch(this.#fail)
        : this.#onReceived(isFilled);
    } catch (error) {
      return this.#fail(error);
    }
  }

  get #adapter(): HostedAdapter {
    return required(this.#hosted, "the adapter").adapter;
  }

  get #labels(): Labels {
    return required(this.#hosted, "the adapter").labels;
  }

  get #source(): FrameSource {
    return required(this.#attached, "the pool").source;
  }

  readonly #receiveFromAdapter = (slot: Slot): ReturnType<Adapter["receive"]> =>
    this.#adapter.plugin.receive(slot, this.#adapter.context);

  readonly #onReceived = (received: boolean | WritableFrame): undefined | Promise<void> => {
    if (received !== false) {
      const slot = slotOf(typeof received === "object" ? received : this.#nextSlot);
      if (slot === this.#nextSlot) this.#nextSlot = undefined;
      if (!this.#source.deliver(slot)) this.#countLost(1);
      this.#silentSinceMs = Number.NaN;
    }
    if (this.#forbiddenLoss > 0) {
      const frames = this.#forbiddenLoss === 1 ? "a frame" : `${this.#forbiddenLoss} frames`;
      const cause = this.#lossCause ? `; ${this.#lossCause}` : "";
      return this.#fail(`it lost ${frames}, and allow_lost_frames is false${cause}`, false);
    }
    if (received === false) return this.#watchSilentCamera();
    if (this.#plan && this.#source.framesSinceStart === this.#frameTarget) {
      return this.stop().then(() => void (this.#isWarmUp || this.link.emit({ kind: "finished" })), this.#fail);
    }
  };

  /** Reports the failure before it stops the camera, since stopping a camera that is gone may take a while. */
  readonly #fail = async (error: unknown, isCameraLost = true): Promise<void> => {
    this.#checkAtMs = Number.POSITIVE_INFINITY;
    this.link.emit({
      kind: "failed",
      cause: `camera ${this.#adapter.spec.name}: ${describeFailure(error)}`,
      isCameraLost,
    });
    await this.stop().catch(() => {});
  };

  #countLost(count: number, cause?: string): void {
    if (!(count > 0)) return;
    if (cause && cause !== this.#lossCause) this.#adapter.context.log.notice(`frames are lost: ${cause}`);
    this.#lossCause = cause ?? this.#lossCause;
    this.#source.countLost(count);
    if (!this.#adapter.spec.allowLostFrames) this.#forbiddenLoss += count;
  }

  #showTriggered(isTriggered: boolean): void {
    this.#isTriggered = isTriggered;
    this.#attached?.source.showTriggered(isTriggered);
  }

  #scheduleCheck(): void {
    if (this.#adapter.plugin.checkStatus) this.#checkAtMs = now().ms + 1000 * this.#adapter.spec.checkPeriodSeconds;
  }

  #watchIdleCamera(): Promise<void> {
    return now().ms < this.#checkAtMs ? this.link.idle(this.#checkAtMs - now().ms) : this.#check();
  }

  #watchSilentCamera(): undefined | Promise<void> {
    const nowMs = now().ms;
    if (Number.isNaN(this.#silentSinceMs)) {
      this.#silentSinceMs = nowMs;
      this.#scheduleCheck();
    }
    const limitSeconds = 1 / this.#adapter.readout.actual.frameRateHz + this.#adapter.spec.frameTimeoutSeconds;
    if (nowMs - this.#silentSinceMs > 1000 * limitSeconds)
      return this.#fail(`no frame came for ${limitSeconds.toFixed(1)} s`);
    if (nowMs >= this.#checkAtMs) return this.#check();
  }

  async #check(): Promise<void> {
    try {
      await this.#adapter.plugin.checkStatus?.(this.#adapter.context);
      this.#scheduleCheck();
    } catch (error) {
      await this.#fail(error);
    }
  }

  #awaitStartTime(startSeconds: number): undefined | Promise<void> {
    const leftMs = (startSeconds - now().unixSeconds) * 1000;
    if (leftMs <= 0) return this.#startCamera().catch(this.#fail);
    this.link.wait(leftMs);
  }

  async #startCamera(): Promise<void> {
    const { exposureSeconds, frameRateHz } = this.#adapter.readout.actual;
    this.#forbiddenLoss = 0;
    this.#lossCause = undefined;
    this.#silentSinceMs = Number.NaN;
    this.#isRunning = true;
    this.#source.countStart();
    try {
      await this.#adapter.plugin.start?.(this.#adapter.context);
    } catch (error) {
      // The adapter may have started half-way, and have handed frames to the camera already.
      await this.stop().catch(() => {});
      throw error;
    }
    this.#pacer.start(exposureSeconds, frameRateHz);
    this.#source.expectFirstExposure(now().unixSeconds);
  }
}
