import { EventEmitter } from "node:events";
import { StateError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { keysOf } from "../base/types.js";
import { CommandQueue } from "./command-queue.js";

/** Each state as ESO's standard interface names it. */
const STANDARD_STATUSES = {
  notReady: "NotOperational;NotReady",
  initialising: "NotOperational;Initialising",
  ready: "NotOperational;Ready",
  idle: "Operational;Idle",
  error: "Operational;Error",
  exiting: "Off;NotRunning",
};

export type StandardState = keyof typeof STANDARD_STATUSES;

/** What a server does on the way to a state. A throw refuses the command, and the state stays as the work left it. */
export interface Transitions {
  /** To Ready, from NotReady or Ready. */
  init?(): unknown;
  /** To Idle, from Ready. */
  enable?(): unknown;
  /** To Ready, from Idle or one of the server's own states. */
  disable?(): unknown;
  /** To NotReady, from any state. */
  reset?(): unknown;
  /** Ends what is under way, in any state. */
  stop?(): unknown;
  /** Ends all work for good. It waits for no other command, so it may come in the middle of one. */
  exit?(): unknown;
}

/** ESO's standard state machine. It runs commands one at a time, whichever clients they come from. */
export class StateMachine<Own extends string = never> extends EventEmitter<{ change: [] }> {
  state: StandardState | Own = "notReady";
  /** Why it is in Error. */
  errorText = "";
  /** A new object each time that Error is entered. */
  lastError: { text: string } | undefined;
  /** What a refusal in Error tells the client to do. */
  #advice = "";
  readonly #statuses: Record<StandardState | Own, string>;
  readonly #working: (StandardState | Own)[];
  readonly #commands = new CommandQueue();

  /** `ownStatuses` has the states in which the server works, beside Idle, as in `{ moving: "Operational;Moving" }`. */
  constructor(
    private readonly log: Logger,
    ownStatuses: Record<Own, string>,
    public transitions: Transitions = {},
  ) {
    super();
    this.#statuses = { ...STANDARD_STATUSES, ...ownStatuses };
    this.#working = ["idle", ...keysOf(ownStatuses)];
  }

  /** The present state as `State;Substate`. */
  get status(): string {
    return this.#statuses[this.state];
  }

  /** Every value that `status` can have. */
  get statuses(): string[] {
    return Object.values(this.#statuses);
  }

  get isHealthy(): boolean {
    return this.state !== "error" && this.state !== "exiting";
  }

  init(): Promise<void> {
    return this.inTurn(() => this.#go("init", "ready"), ["notReady", "ready"]);
  }

  enable(): Promise<void> {
    return this.inTurn(() => this.#go("enable", "idle"), ["ready"]);
  }

  disable(): Promise<void> {
    return this.inTurn(() => this.#go("disable", "ready"), this.#working);
  }

  /** `goOn` runs in NotReady, before any other command. */
  reset(goOn?: () => Promise<void>): Promise<void> {
    return this.inTurn(async () => {
      await this.transitions.reset?.();
      this.enter("notReady", "");
      await goOn?.();
    });
  }

  stop(): Promise<void> {
    return this.inTurn(async () => void (await this.transitions.stop?.()));
  }

  async exit(): Promise<void> {
    this.enter("exiting");
    await this.transitions.exit?.();
  }

  /** Runs a command in its turn, if the state is one of those allowed by then. By default that is any that lasts. */
  inTurn<Result>(
    command: () => Result | Promise<Result>,
    allowed: readonly (StandardState | Own)[] = ["notReady", "ready", ...this.#working, "error"],
  ): Promise<Result> {
    return this.#commands.run(() => {
      this.require(allowed);
      return command();
    });
  }

  /** Refuses in any other state. By default it allows Idle and the server's own states. */
  require(allowed: readonly (StandardState | Own)[] = this.#working): void {
    if (allowed.includes(this.state)) return;
    const cause = this.state === "error" ? ` (${this.errorText}); ${this.#advice}` : "";
    throw new StateError(`not possible in the state ${this.status}${cause}`);
  }

  /** For the changes that come about by themselves, such as a failure. Nothing leads out of `exiting`. */
  enter(state: StandardState | Own, errorText = this.errorText, advice = "call Reset"): void {
    if (this.state === "exiting") return;
    if (state !== this.state) this.log.info(`the state is ${this.#statuses[state]}`);
    this.state = state;
    this.errorText = errorText;
    this.#advice = advice;
    if (state === "error") this.lastError = { text: errorText };
    this.emit("change");
  }

  async #go(transition: keyof Transitions, goal: StandardState): Promise<void> {
    await this.transitions[transition]?.();
    // Only a Reset leaves an Error that has come meanwhile.
    if (this.state === "error") throw new StateError(this.errorText);
    this.enter(goal);
  }
}
