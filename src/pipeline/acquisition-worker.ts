import { unixSeconds } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import { PIXEL_TYPE_NAMES } from "../base/pixels.js";
import { FramePool, type PoolLayout } from "../frames/pool.js";
import type { Slot } from "../frames/slot.js";
import type { Adapter, AdapterContext, CameraInfo, CameraSetup } from "../plugin/adapter.js";
import { importPlugin } from "../plugin/loading.js";
import { FanOut, type QueueData } from "./fan-out.js";
import { FrameSource } from "./frame-source.js";
import { HostedPlugin } from "./hosted-plugin.js";
import { Pacer } from "./pacer.js";
import { Readout } from "./readout.js";
import type { AcquisitionPlan, CameraSpec } from "./spec.js";
import { BLOCK_MS, type Role, WorkerLink } from "./worker-link.js";

export type AcquisitionEvent = { kind: "finished" } | { kind: "failed"; cause: string };

const link = new WorkerLink<AcquisitionEvent>();

/** Runs the camera's adapter. */
export class AcquisitionRole implements Role {
  #spec!: CameraSpec;
  #adapter!: Adapter;
  #hosted!: HostedPlugin<AdapterContext, Adapter>;
  #camera: CameraInfo | undefined;
  #source!: FrameSource;
  #setup: CameraSetup | undefined;
  /** There from Start to Stop, even before a timed start has come. */
  #plan: AcquisitionPlan | undefined;
  #isRunning = false;
  #nextSlot: Slot | undefined;
  #forbiddenLoss = 0;
  readonly #pacer = new Pacer((timeoutMs) => link.wait(timeoutMs));

  async initialise(spec: CameraSpec): Promise<void> {
    this.#spec = spec;
    this.#adapter = await importPlugin("adapter", spec.url);
    this.#hosted = new HostedPlugin<AdapterContext, Adapter>(this.#adapter, link, 0, spec, {
      device: spec.device,
      timeoutMs: BLOCK_MS,
      awaitExposure: this.#pacer.awaitExposure,
      reportLost: (count: number) => this.#countLost(count),
    });
    await this.#hosted.initialise();
  }

  async connect(): Promise<CameraInfo> {
    const { width, height, pixelType = "uint16", model } = this.#spec.device;
    const camera = { width, height, pixelType, model, ...(await this.#adapter.connect?.(this.#hosted.context)) };
    const hasSize = [camera.width, camera.height].every((size) => Number.isInteger(size) && Number(size) > 0);
    if (!hasSize)
      throw new UserError("the adapter does not know the camera's size: give the device a width and a height");
    if (!PIXEL_TYPE_NAMES.includes(camera.pixelType)) throw new UserError(`"${camera.pixelType}" is no pixel type`);
    this.#camera = camera as CameraInfo;
    return this.#camera;
  }

  attach(layout: PoolLayout, queues: QueueData[], counters: Float64Array): void {
    const { arena } = link;
    this.#source = new FrameSource(arena.kernels, new FramePool(arena, layout), new FanOut(queues), counters);
  }

  /** Returns what is in force. A setup that is refused leaves the one before it. */
  async setup(wanted: CameraSetup): Promise<CameraSetup> {
    try {
      await this.#setUpCamera(wanted);
    } catch (error) {
      if (this.#setup) await this.#setUpCamera(this.#setup).catch(() => {});
      throw error;
    }
    this.#setup = wanted;
    return this.#source.readout.actual;
  }

  async start(plan: AcquisitionPlan): Promise<CameraSetup> {
    const actual = await this.setup(plan.setup);
    if (plan.startSeconds <= unixSeconds()) await this.#startCamera();
    this.#source.restartCount();
    this.#plan = plan;
    return actual;
  }

  async stop(): Promise<void> {
    const wasRunning = this.#isRunning;
    this.#plan = undefined;
    this.#isRunning = false;
    try {
      if (wasRunning) await this.#adapter.stop?.(this.#hosted.context);
    } finally {
      this.#nextSlot?.release();
      this.#nextSlot = undefined;
    }
  }

  async dismantle(): Promise<void> {
    await this.stop();
    if (this.#camera) await this.#adapter.disconnect?.(this.#hosted.context);
    await this.#hosted?.dismantle();
  }

  step(): undefined | Promise<void> {
    if (!this.#plan) return link.idle();
    if (!this.#isRunning) return this.#awaitStartTime(this.#plan.startSeconds);
    // Before the frame and not after it, so that no frame grows old in this worker's hand.
    if (!this.#source.fanOut.awaitRoom()) return;
    try {
      this.#nextSlot ??= this.#source.claim();
      const isFilled = this.#adapter.receive(this.#nextSlot, this.#hosted.context);
      return isFilled instanceof Promise
        ? isFilled.then(this.#onReceived).catch(this.#fail)
        : this.#onReceived(isFilled);
    } catch (error) {
      return this.#fail(error);
    }
  }

  readonly #onReceived = (isFilled: boolean): undefined | Promise<void> => {
    if (isFilled !== false) {
      const slot = this.#nextSlot as Slot;
      this.#nextSlot = undefined;
      if (!this.#source.deliver(slot)) this.#countLost(1);
    }
    if (this.#forbiddenLoss > 0) {
      const frames = this.#forbiddenLoss === 1 ? "a frame" : `${this.#forbiddenLoss} frames`;
      return this.#fail(`it lost ${frames}, and allow_lost_frames is false`);
    }
    if (this.#source.framesSinceStart === this.#plan?.frameTarget) {
      return this.stop().then(() => link.emit({ kind: "finished" }), this.#fail);
    }
  };

  readonly #fail = async (error: unknown): Promise<void> => {
    await this.stop().catch(() => {});
    link.emit({ kind: "failed", cause: `camera ${this.#spec.name}: ${messageOf(error)}` });
  };

  #countLost(count: number): void {
    if (!(count > 0)) return;
    this.#source.countLost(count);
    if (!this.#spec.allowLostFrames) this.#forbiddenLoss += count;
  }

  #awaitStartTime(startSeconds: number): undefined | Promise<void> {
    const leftMs = (startSeconds - unixSeconds()) * 1000;
    if (leftMs <= 0) return this.#startCamera().catch(this.#fail);
    link.wait(leftMs);
  }

  async #setUpCamera(wanted: CameraSetup): Promise<void> {
    const taken = await this.#adapter.setup?.({ ...wanted }, this.#hosted.context);
    this.#source.setUp(new Readout(this.#camera as CameraInfo, wanted, taken));
  }

  async #startCamera(): Promise<void> {
    const { exposureSeconds, frameRateHz } = this.#source.readout.actual;
    this.#forbiddenLoss = 0;
    await this.#adapter.start?.(this.#hosted.context);
    this.#pacer.start(exposureSeconds, frameRateHz);
    this.#isRunning = true;
  }
}

void link.serve(new AcquisitionRole());
