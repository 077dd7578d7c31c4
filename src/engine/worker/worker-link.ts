import { now, sleepMs } from "../../base/clock.js";
import { type Logger, loggerFrom, SEVERITY } from "../../base/logger.js";
import type { Arena } from "../../kernels/arena.js";
import type { RoleEvent } from "../shared/protocol.js";
import { STATUS } from "../shared/protocol.js";
import { BLOCK_MS, type WorkerThread } from "./worker-thread.js";

const MAX_LOG_LINES_PER_SECOND = 100;

/** A role's access to its thread: ways to wait, and to send events and log lines to the main thread. */
export class WorkerLink {
  readonly arena: Arena;
  readonly busyWait: boolean;
  readonly #status: Int32Array;

  constructor(
    private readonly thread: WorkerThread,
    private readonly roleIndex: number,
  ) {
    this.arena = thread.arena;
    this.busyWait = thread.data.scheduling.busyWait === true;
    this.#status = thread.data.status;
  }

  /** Blocks the thread until a frame or a command comes. It wakes sooner than `idle`. */
  wait(timeoutMs: number): void {
    const { doorbell, rings } = this.thread;
    // biome-ignore lint/complexity/useMathMinMax: Math.min would allocate for a fraction
    const waitMs = timeoutMs > BLOCK_MS ? BLOCK_MS : timeoutMs;
    if (this.busyWait) doorbell.spin(rings, waitMs);
    else doorbell.wait(rings, waitMs);
  }

  /** Waits for a frame or a command with the event loop running. It wakes later than `wait`, and uses no CPU. */
  idle(timeoutMs = Number.POSITIVE_INFINITY): Promise<void> {
    const { doorbell, rings } = this.thread;
    this.#status[STATUS.idleRings] = rings;
    this.#status[STATUS.idleHeartbeat] = this.#status[STATUS.heartbeat];
    return doorbell.waitAsync(rings, timeoutMs);
  }

  readonly sleep = (durationMs: number): void => {
    const endMs = now().ms + durationMs;
    this.#status[STATUS.heartbeat]++;
    for (let leftMs = durationMs; leftMs > 0; leftMs = endMs - now().ms) {
      sleepMs(Math.min(leftMs, BLOCK_MS));
      this.#status[STATUS.heartbeat]++;
    }
  };

  get isEventDriven(): boolean {
    return this.thread.isEventDriven;
  }

  requireEventLoop(isEventDriven: boolean): void {
    this.thread.needsEventLoop = true;
    this.thread.isEventDriven ||= isEventDriven;
  }

  /** Notes which plugin runs next, so that it can be named if the worker dies or hangs. */
  enter(pluginIndex: number): void {
    this.#status[STATUS.role] = this.roleIndex;
    this.#status[STATUS.plugin] = pluginIndex;
  }

  emit(event: RoleEvent, transferred?: ArrayBuffer[]): void {
    this.thread.post({ kind: "event", roleIndex: this.roleIndex, event }, transferred);
  }

  logger(pluginIndex: number): Logger {
    const { name, threshold } = this.thread.data.roles[this.roleIndex].logChannels[pluginIndex];
    let secondEndsMs = 0;
    let lines = 0;
    return loggerFrom((severity, text) => {
      if (SEVERITY[severity] < threshold[0]) return;
      if (now().ms >= secondEndsMs) {
        secondEndsMs = now().ms + 1000;
        lines = 0;
      }
      if (++lines > MAX_LOG_LINES_PER_SECOND) return;
      const message =
        lines < MAX_LOG_LINES_PER_SECOND ? String(text) : "too many lines: the rest of this second's are dropped";
      this.thread.post({ kind: "log", logger: name, severity, message });
    });
  }
}
