import { setImmediate as turnEventLoop } from "node:timers/promises";
import { parentPort, receiveMessageOnPort } from "node:worker_threads";
import { now } from "../../base/clock.js";
import { StateError } from "../../base/errors.js";
import { required } from "../../base/types.js";
import { Doorbell } from "../../frames/doorbell.js";
import { Arena } from "../../kernels/arena.js";
import { toSentFailure } from "../shared/plugin-error.js";
import { type Request, STATUS, type WorkerData, type WorkerMessage } from "../shared/protocol.js";

/** The longest that a worker blocks, and so the longest that its plugins' timers and sockets go unserved. */
export const BLOCK_MS = 50;

/** What a worker does. It also has the methods of its entry in `RoleCommands`. */
export interface Role {
  /** Whether frames wait in its queue. */
  readonly hasFrames: boolean;
  /** Does a frame's work, or waits a little for some. It returns a promise only where it must. */
  step(): undefined | Promise<void>;
}

/** A worker's main loop. It plays one role, or the camera's and those of the stages that share its thread. */
export class WorkerThread {
  readonly arena: Arena;
  readonly doorbell: Doorbell;
  /** The doorbell's count from before this step looked for work. A wait ends at once if it has changed since. */
  rings = 0;
  /** A turn of the event loop makes garbage, so a thread whose plugins are all synchronous takes none. */
  needsEventLoop = false;
  /** The event loop then turns after every step, and runs while a stage waits for frames. */
  isEventDriven = false;
  readonly #port = required(parentPort, "the main thread");
  #roles: Role[] = [];
  /** `dismantle` is a plugin's last hook, whatever commands were still on their way. */
  readonly #dismantled = new Set<Role>();
  #requestsRead = 0;

  constructor(readonly data: WorkerData) {
    this.arena = new Arena(data.memory);
    this.doorbell = new Doorbell(data.doorbell);
  }

  /** Runs the roles, each listed before those that it feeds. Commands run between steps, never during one. */
  async serve(roles: Role[]): Promise<never> {
    this.#roles = roles;
    // Atomics.waitAsync alone does not keep a thread alive.
    setInterval(() => {}, 2 ** 30);
    for (let turnAtMs = 0; ; ) {
      const pending = this.#next();
      if (pending) await pending;
      if (!this.needsEventLoop || now().ms < turnAtMs) continue;
      await turnEventLoop();
      turnAtMs = this.isEventDriven ? 0 : now().ms + BLOCK_MS;
    }
  }

  post(message: WorkerMessage, transferred?: ArrayBuffer[]): void {
    this.#port.postMessage(message, transferred);
  }

  #next(): undefined | Promise<void> {
    const { status } = this.data;
    this.rings = this.doorbell.rings;
    status[STATUS.heartbeat]++;
    if (Atomics.load(status, STATUS.requests) !== this.#requestsRead) return this.#answer();
    // A frame goes all the way through before the first role brings another.
    const roles = this.#roles;
    let index = roles.length - 1;
    while (index > 0 && !roles[index].hasFrames) index--;
    let pending = roles[index].step();
    while (!pending && ++index < roles.length) if (roles[index].hasFrames) pending = roles[index].step();
    return pending;
  }

  async #answer(): Promise<void> {
    this.#requestsRead = (this.#requestsRead + 1) | 0;
    const { id, roleIndex, command, args }: Request = required(receiveMessageOnPort(this.#port), "a request").message;
    const role = this.#roles[roleIndex];
    try {
      if (this.#dismantled.has(role)) throw new StateError("the engine has been shut down");
      if (command === "dismantle") this.#dismantled.add(role);
      const value = await Reflect.apply(Reflect.get(role, command), role, args);
      this.post({ kind: "reply", id, value });
    } catch (error) {
      this.post({ kind: "refusal", id, failure: toSentFailure(error) });
    }
  }
}
