import { setImmediate as turnEventLoop } from "node:timers/promises";
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { monotonicMs, sleepMs } from "../base/clock.js";
import { messageOf } from "../base/errors.js";
import { type Logger, loggerFrom, SEVERITY } from "../base/logger.js";
import { Doorbell } from "../frames/doorbell.js";
import { Arena } from "../kernels/arena.js";
import { paramOf } from "../plugin/params.js";
import { type Request, STATUS, type WorkerData, type WorkerMessage } from "./protocol.js";

/** The longest that a worker blocks, and so the longest that its plugins' timers and sockets go unserved. */
export const BLOCK_MS = 50;
const MAX_LOG_LINES_PER_SECOND = 100;

/** What a worker does. Its other methods are the commands that the main thread can call. */
export interface Role {
  /** Does a frame's work, or waits a little for some. It returns a promise only where it must. */
  step(): undefined | Promise<void>;
}

/** A worker's end of its connection with the main thread, and its main loop. */
export class WorkerLink<Event = never> {
  readonly #data: WorkerData = workerData;
  readonly #port = parentPort as MessagePort;
  readonly #doorbell = new Doorbell(this.#data.doorbell);
  readonly arena = new Arena(this.#data.memory);
  #rings = 0;
  #requestsRead = 0;

  /** Commands run between steps, never during one. */
  async serve(role: Role): Promise<never> {
    // Atomics.waitAsync alone does not keep a thread alive.
    setInterval(() => {}, 2 ** 30);
    const { status } = this.#data;
    for (let turnAtMs = 0; ; ) {
      this.#rings = this.#doorbell.rings;
      status[STATUS.heartbeat]++;
      const hasMail = Atomics.load(status, STATUS.mail) !== this.#requestsRead;
      const pending = hasMail ? this.#answer(role) : role.step();
      if (pending) await pending;
      if (monotonicMs() < turnAtMs) continue;
      await turnEventLoop();
      turnAtMs = monotonicMs() + BLOCK_MS;
    }
  }

  /** Blocks until a frame or a command comes. Quick to wake. */
  wait(timeoutMs: number): void {
    this.#doorbell.wait(this.#rings, Math.min(timeoutMs, BLOCK_MS));
  }

  /** The same with the event loop running. Slower to wake, and costs nothing meanwhile. */
  idle(timeoutMs = Number.POSITIVE_INFINITY): Promise<void> {
    const { status } = this.#data;
    status[STATUS.idleRings] = this.#rings;
    status[STATUS.idleHeartbeat] = status[STATUS.heartbeat];
    return this.#doorbell.waitAsync(this.#rings, timeoutMs);
  }

  readonly sleep = (durationMs: number): void => {
    const endMs = monotonicMs() + durationMs;
    this.#data.status[STATUS.heartbeat]++;
    for (let leftMs = durationMs; leftMs > 0; leftMs = endMs - monotonicMs()) {
      sleepMs(Math.min(leftMs, BLOCK_MS));
      this.#data.status[STATUS.heartbeat]++;
    }
  };

  /** Says whose name to give if the worker dies or hangs. */
  enter(pluginIndex: number): void {
    this.#data.status[STATUS.plugin] = pluginIndex;
  }

  emit(event: Event, transferred?: ArrayBuffer[]): void {
    this.#post({ kind: "event", event }, transferred);
  }

  logger(pluginIndex: number): Logger {
    const { name, threshold } = this.#data.logChannels[pluginIndex];
    let secondEndsMs = 0;
    let lines = 0;
    return loggerFrom((severity, text) => {
      if (SEVERITY[severity] < threshold[0]) return;
      if (monotonicMs() >= secondEndsMs) [secondEndsMs, lines] = [monotonicMs() + 1000, 0];
      if (++lines > MAX_LOG_LINES_PER_SECOND) return;
      const message =
        lines < MAX_LOG_LINES_PER_SECOND ? String(text) : "too many lines: the rest of this second's are dropped";
      this.#post({ kind: "log", logger: name, severity, message });
    });
  }

  async #answer(role: Role): Promise<void> {
    this.#requestsRead = (this.#requestsRead + 1) | 0;
    const { id, command, args } = (receiveMessageOnPort(this.#port) as { message: Request }).message;
    try {
      const value = await Reflect.apply(Reflect.get(role, command), role, args);
      this.#post({ kind: "reply", id, value });
    } catch (error) {
      this.#post({ kind: "refusal", id, message: messageOf(error), param: paramOf(error) });
    }
  }

  #post(message: WorkerMessage<Event>, transferred?: ArrayBuffer[]): void {
    this.#port.postMessage(message, transferred);
  }
}
