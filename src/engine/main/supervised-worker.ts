import type { Worker } from "node:worker_threads";
import { within } from "../../base/clock.js";
import { BusyError, messageOf, StateError } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";
import type { Scheduling } from "../../base/scheduling.js";
import { startWorker } from "../../base/workers.js";
import type { Doorbell } from "../../frames/doorbell.js";
import { describeFailure } from "../../plugin/failures.js";
import type { ArgumentsOf, Command, ResultOf, RoleName } from "../shared/commands.js";
import { fromSentFailure } from "../shared/plugin-error.js";
import type { RoleEvent } from "../shared/protocol.js";
import { type Request, STATUS, type WorkerData, type WorkerMessage } from "../shared/protocol.js";

/** How long Reset waits for a worker to end. It then goes on without. */
const TERMINATE_TIMEOUT_MS = 300;
/** How long an exit waits for such a worker before it counts as stuck. */
const STUCK_TIMEOUT_MS = 10_000;
const DISMANTLE_TIMEOUT_MS = 3000;
const MAX_PENDING_CALLS = 1024;
/** Clients may take only some of the pending calls, so that there is always room for Stop. */
const MAX_CLIENT_CALLS = 256;

/** The endings of workers that did not end at once. On a busy machine most of them are only slow. */
const lateEndings = new Set<Promise<unknown>>();

/** False if some worker is stuck in native code. It cannot be ended, and `process.exit` would wait for it for ever. */
export async function haveWorkersEnded(): Promise<boolean> {
  return (await within(STUCK_TIMEOUT_MS, Promise.all(lateEndings))) !== undefined;
}

export interface LogRegistry {
  logger(name: string): Logger;
  thresholdOf(name: string): Int32Array;
}

export interface RoleOptions {
  name: RoleName;
  /** `title` is how a failure names the plugin. */
  plugins: { title: string; logger: string }[];
  onEvent(event: RoleEvent): void;
}

export interface SupervisedWorkerOptions {
  roles: RoleOptions[];
  memory: WebAssembly.Memory;
  doorbell: Doorbell;
  scheduling: Scheduling;
  logs: LogRegistry;
  /** Called at most once. The worker is of no use afterwards. */
  onFailure(cause: string): void;
}

/** Where a role is played. */
export interface RolePlace {
  worker: SupervisedWorker;
  roleIndex: number;
}

/** Sends one role of a worker its commands. */
export class RemoteRole<Commands> {
  readonly worker: SupervisedWorker;
  readonly #roleIndex: number;

  constructor({ worker, roleIndex }: RolePlace) {
    this.worker = worker;
    this.#roleIndex = roleIndex;
  }

  /** The worker takes the command before its next frame. */
  call<Name extends keyof Commands & Command["command"]>(
    command: Name,
    ...args: ArgumentsOf<Commands[Name]>
  ): Promise<ResultOf<Commands[Name]>> {
    // The signature above has matched the arguments and the result to the command, which the union cannot show.
    const request: { command: string; args: unknown[] } = { command, args };
    return this.worker.request(this.#roleIndex, request as Command) as Promise<ResultOf<Commands[Name]>>;
  }
}

/** The main thread's end of a worker: passes on requests, and notices when it dies or hangs. */
export class SupervisedWorker {
  readonly #worker: Worker;
  readonly #status = new Int32Array(new SharedArrayBuffer(4 * Object.keys(STATUS).length));
  readonly #pending = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #endCause: string | undefined;
  #terminated: Promise<void> | undefined;
  #lastHeartbeat = 0;
  #silentSeconds = 0;

  constructor(private readonly options: SupervisedWorkerOptions) {
    const { memory, doorbell, scheduling, logs } = options;
    const roles = options.roles.map(({ name, plugins }) => ({
      name,
      logChannels: plugins.map(({ logger }) => ({ name: logger, threshold: logs.thresholdOf(logger) })),
    }));
    const workerData: WorkerData = { memory, doorbell: doorbell.buffer, status: this.#status, scheduling, roles };
    this.#worker = startWorker("engine/worker/entry.js", workerData)
      .on("message", (message: WorkerMessage) => this.#receive(message))
      .on("error", (error) => this.#fail(`crashed its worker: ${describeFailure(error)}`))
      .on("exit", (status) => this.#fail(`ended its worker with status ${status}`));
  }

  get isAlive(): boolean {
    return this.#endCause === undefined;
  }

  /** Call it before a command that a client asks for, unless those wait for each other. */
  checkRoomForClient(): void {
    if (this.#pending.size >= MAX_CLIENT_CALLS) throw new BusyError("too many commands are waiting");
  }

  request(roleIndex: number, command: Command): Promise<unknown> {
    if (this.#endCause !== undefined) return Promise.reject(new StateError(this.#endCause));
    if (this.#pending.size >= MAX_PENDING_CALLS) return Promise.reject(new BusyError("too many commands are waiting"));
    return new Promise((resolve, reject) => {
      const id = this.#status[STATUS.requests];
      this.#worker.postMessage({ kind: "request", id, roleIndex, ...command } satisfies Request);
      this.#pending.set(id, { resolve, reject });
      Atomics.add(this.#status, STATUS.requests, 1);
      this.options.doorbell.ring();
    });
  }

  /** Dismantles every role, even if one of them fails. Returns whether all have finished, and logs why if not. */
  async dismantle(): Promise<boolean> {
    if (!this.isAlive) return false;
    const requests = this.options.roles.map((_, roleIndex) =>
      this.request(roleIndex, { command: "dismantle", args: [] }),
    );
    const results = await within(DISMANTLE_TIMEOUT_MS, Promise.allSettled(requests));
    const failure = results?.find((result) => result.status === "rejected");
    const log = this.options.logs.logger("app");
    if (!results)
      log.error(`${this.#lastPluginTitle} is ended without having been dismantled in ${DISMANTLE_TIMEOUT_MS / 1000} s`);
    else if (failure) log.error(`dismantling failed: ${messageOf(failure.reason)}`);
    return results !== undefined && !failure;
  }

  /** Checks for a hang, on a timer. It adds up periods and not clock time, so a suspended process has not hung. */
  watch(periodSeconds: number, limitSeconds: number): void {
    const heartbeat = Atomics.load(this.#status, STATUS.heartbeat);
    const hasWork =
      heartbeat !== this.#status[STATUS.idleHeartbeat] ||
      this.options.doorbell.rings !== this.#status[STATUS.idleRings];
    this.#silentSeconds = hasWork && heartbeat === this.#lastHeartbeat ? this.#silentSeconds + periodSeconds : 0;
    this.#lastHeartbeat = heartbeat;
    if (this.#silentSeconds >= limitSeconds) this.#fail(`has hung its worker for ${limitSeconds} s`);
  }

  terminate(): Promise<void> {
    this.#end("the engine has been shut down");
    this.#terminated ??= this.#kill();
    return this.#terminated;
  }

  async #kill(): Promise<void> {
    const ended = this.#worker.terminate().then(() => true);
    if (await within(TERMINATE_TIMEOUT_MS, ended)) return;
    lateEndings.add(ended);
    this.#worker.unref();
    void ended.then(() => lateEndings.delete(ended));
  }

  #receive(message: WorkerMessage): void {
    if (message.kind === "log") {
      this.options.logs.logger(message.logger)[message.severity](message.message);
    } else if (message.kind === "event") {
      if (this.isAlive) this.options.roles[message.roleIndex].onEvent(message.event);
    } else {
      const call = this.#pending.get(message.id);
      this.#pending.delete(message.id);
      if (message.kind === "reply") call?.resolve(message.value);
      else call?.reject(fromSentFailure(message.failure));
    }
  }

  get #lastPluginTitle(): string {
    const { plugins } = this.options.roles[this.#status[STATUS.role]];
    // A thread may have been ended between writing the role's index and the plugin's.
    return (plugins[this.#status[STATUS.plugin]] ?? plugins[0]).title;
  }

  #fail(problem: string): void {
    if (!this.isAlive) return;
    const cause = `${this.#lastPluginTitle} ${problem}`;
    this.#end(cause);
    void this.terminate();
    this.options.onFailure(cause);
  }

  #end(cause: string): void {
    this.#endCause ??= cause;
    for (const call of this.#pending.values()) call.reject(new StateError(this.#endCause));
    this.#pending.clear();
  }
}
