import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../base/clock.js";
import { messageOf } from "../base/errors.js";
import { byteLengthOf, type FrameShape, shapeOf } from "../base/pixels.js";
import { Doorbell } from "../frames/doorbell.js";
import { allocatePool, FramePool } from "../frames/pool.js";
import { Ring } from "../frames/ring.js";
import { Arena } from "../kernels/arena.js";
import type { CameraInfo, CameraSetup } from "../plugin/adapter.js";
import type { AcquisitionEvent, AcquisitionRole } from "./acquisition-worker.js";
import { type Books, STAGE } from "./counters.js";
import type { QueueData } from "./fan-out.js";
import type { PublisherEvent, PublisherRole } from "./publisher-worker.js";
import { ACQUISITION_LOGGER, type AcquisitionPlan, type EngineSpec, loggerNameOf, type PublisherSpec } from "./spec.js";
import { type LogRegistry, SupervisedWorker } from "./supervised-worker.js";

const WATCH_PERIOD_SECONDS = 1;
/** Connecting to a camera or unpacking a file may take much longer than a frame. */
const INITIALISE_TIMEOUT_SECONDS = 60;
const DISMANTLE_TIMEOUT_MS = 400;
const DRAIN_POLL_MS = 1;

export interface EngineOptions {
  spec: EngineSpec;
  books: Books;
  logs: LogRegistry;
  /** A finite acquisition has taken its last frame. */
  onFinished(): void;
  onFailure(cause: string): void;
}

interface RunningPublisher {
  spec: PublisherSpec;
  doorbell: Doorbell;
  worker: SupervisedWorker<PublisherRole, PublisherEvent>;
}

/** The workers, pool and queues of one configuration, as the main thread drives them. Reset makes a new one. */
export class Engine {
  camera: CameraInfo | undefined;
  transport = "";
  readonly #arena = new Arena();
  readonly #acquisition: SupervisedWorker<AcquisitionRole, AcquisitionEvent>;
  readonly #publishers: RunningPublisher[];
  readonly #rings = new Map<string, Ring>();
  readonly #watchdog: NodeJS.Timeout;
  #pool: FramePool | undefined;

  constructor(private readonly options: EngineOptions) {
    const { spec, logs, onFinished, onFailure } = options;
    const common = { memory: this.#arena.memory, logs, onFailure };
    this.#acquisition = new SupervisedWorker({
      ...common,
      entry: "acquisition-worker.js",
      doorbell: new Doorbell(),
      plugins: [{ title: `camera ${spec.camera.name}`, logger: ACQUISITION_LOGGER }],
      onEvent: (event: AcquisitionEvent) => (event.kind === "finished" ? onFinished() : onFailure(event.cause)),
    });
    this.#publishers = spec.pipelines
      .flatMap((pipeline) => pipeline.publishers)
      .map((publisher) => {
        const doorbell = new Doorbell();
        const worker = new SupervisedWorker<PublisherRole, PublisherEvent>({
          ...common,
          entry: "publisher-worker.js",
          doorbell,
          plugins: [{ title: `publisher ${publisher.path}`, logger: loggerNameOf(publisher) }],
          onEvent: (event) => {
            this.transport = event.name;
          },
        });
        return { spec: publisher, doorbell, worker };
      });
    this.#watchdog = setInterval(() => {
      const limitSeconds = this.#pool ? spec.hangTimeoutSeconds : INITIALISE_TIMEOUT_SECONDS;
      for (const worker of this.#workers) worker.watch(WATCH_PERIOD_SECONDS, limitSeconds);
    }, WATCH_PERIOD_SECONDS * 1000);
  }

  get slotsInUse(): number {
    return this.#pool?.slotsInUse ?? 0;
  }

  get queuedFrames(): number {
    return [...this.#rings.values()].reduce((sum, ring) => sum + ring.queued, 0);
  }

  async initialise(): Promise<CameraInfo> {
    const { spec, books } = this.options;
    const [camera] = await Promise.all([
      this.#acquisition.call("initialise", spec.camera).then(() => this.#acquisition.call("connect")),
      ...this.#publishers.map(({ spec, worker }) => worker.call("load", spec.url)),
    ]);
    await Promise.all(this.#publishers.map(({ spec, worker }) => worker.call("initialise", spec, shapeOf(camera))));

    const queues = this.#publishers.map((publisher) => this.#createQueue(publisher, camera));
    // Beside those in the queues: the frame being filled, and the one that it is cut into.
    const count = queues.reduce((sum, queue) => sum + queue.ring.capacity, 2);
    const layout = allocatePool(this.#arena, [{ count, bytes: byteLengthOf(camera) }], 0);
    await Promise.all([
      this.#acquisition.call("attach", layout, queues, books.camera),
      ...this.#publishers.map(({ worker }, index) => worker.call("attach", layout, queues[index])),
    ]);
    this.#pool = new FramePool(this.#arena, layout);
    this.camera = camera;
    return camera;
  }

  setup(wanted: CameraSetup): Promise<CameraSetup> {
    return this.#acquisition.call("setup", wanted);
  }

  start(plan: AcquisitionPlan): Promise<CameraSetup> {
    return this.#acquisition.call("start", plan);
  }

  stop(): Promise<void> {
    return this.#acquisition.call("stop");
  }

  /** Ends when the queues are empty, or when a worker that would have emptied them is gone. */
  async drain(): Promise<void> {
    while (this.queuedFrames > 0 && this.#workers.every((worker) => worker.isAlive)) await sleep(DRAIN_POLL_MS);
  }

  /** Frames that are still queued count as failed. */
  async close(): Promise<void> {
    const { books, logs } = this.options;
    clearInterval(this.#watchdog);
    await Promise.all(
      this.#workers.map(async (worker) => {
        const report = (error: unknown): void => logs.logger("app").warn(`dismantling failed: ${messageOf(error)}`);
        if (worker.isAlive) await within(DISMANTLE_TIMEOUT_MS, worker.call("dismantle").catch(report));
        await worker.terminate();
      }),
    );
    books.turnPage();
    for (const [path, { queued }] of this.#rings) {
      books.stage(path)[STAGE.failed] += queued;
      if (queued > 0) logs.logger("app").error(`${path} was shut down with ${queued} frames in its queue`);
    }
    this.#rings.clear();
  }

  get #workers(): Pick<SupervisedWorker<{ dismantle(): void }>, "call" | "watch" | "terminate" | "isAlive">[] {
    return [this.#acquisition, ...this.#publishers.map(({ worker }) => worker)];
  }

  #createQueue({ spec, doorbell }: RunningPublisher, frame: FrameShape): QueueData {
    const { size, maySkip, limitBytes = Number.POSITIVE_INFINITY } = spec.queue;
    const ring = Ring.create(Math.min(size, Math.max(2, Math.floor(limitBytes / byteLengthOf(frame)))), 1);
    this.#rings.set(spec.path, new Ring(ring));
    return { ring, doorbell: doorbell.buffer, maySkip, counters: this.options.books.stage(spec.path) };
  }
}
