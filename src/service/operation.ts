import { BusyError, messageOf } from "../base/errors.js";
import type { OperationStatus } from "../base/protocol/actions.js";

const MAX_CLIENTS_WAITING = 100;
/** How often a wait looks by itself, for a change that nothing announces. */
const RECHECK_MS = 250;

export interface WaitLimits {
  timeoutMs: number;
  /** A client's wait has this signal, and ends when the client hangs up. Only so many clients may wait. */
  hangUp?: AbortSignal;
}

/** Work that takes time, such as a recording, an action or an acquisition: watch it, wait for it, or cancel it. */
export class Operation<Result = void> {
  status: OperationStatus = "Running";
  /** Once it is Done. */
  result: Result | undefined;
  /** Why it has Failed. */
  failure = "";
  /** Settles when it is no longer Running. It never rejects. */
  readonly ended: Promise<void>;
  readonly #cancellation = new AbortController();
  readonly #waits = new Set<() => void>();
  #clientsWaiting = 0;

  /** `readProgress` gives the share that is done, from 0 to 1, or undefined where the work has no set end. */
  constructor(private readonly readProgress: () => number | undefined = () => undefined) {
    this.ended = new Promise((resolve) => this.#waits.add(() => this.isRunning || resolve()));
  }

  get isRunning(): boolean {
    return this.status === "Running";
  }

  get progress(): number | undefined {
    return this.readProgress();
  }

  /** Tells the work that it is to give up. */
  get signal(): AbortSignal {
    return this.#cancellation.signal;
  }

  /** It stays Running until the work has given up, and is Done if that finishes all the same. */
  cancel(): void {
    this.#cancellation.abort();
  }

  /** For work that is one function. Other work calls `finish` or `fail` itself. */
  run(work: (signal: AbortSignal) => Promise<Result>): this {
    work(this.signal).then(
      (result) => this.finish(result),
      (error) => this.fail(error),
    );
    return this;
  }

  finish(result: Result): void {
    if (!this.isRunning) return;
    this.result = result;
    this.#end("Done");
  }

  /** After `cancel`, this is how the work gives up. */
  fail(cause: unknown): void {
    if (!this.isRunning) return;
    if (!this.signal.aborted) this.failure = messageOf(cause);
    this.#end(this.signal.aborted ? "Cancelled" : "Failed");
  }

  /** Has every wait look again. */
  announceChange(): void {
    for (const check of [...this.#waits]) check();
  }

  /** Gives the first thing that `look` finds, or undefined if the operation or the wait ends before that. */
  async wait<Found>({ timeoutMs, hangUp }: WaitLimits, look?: () => Found | undefined): Promise<Found | undefined> {
    if (hangUp && this.#clientsWaiting >= MAX_CLIENTS_WAITING)
      throw new BusyError(`${MAX_CLIENTS_WAITING} clients are waiting already`);
    return new Promise((resolve) => {
      const end = (found?: Found): void => {
        clearTimeout(timeout);
        clearInterval(recheck);
        hangUp?.removeEventListener("abort", check);
        this.#waits.delete(check);
        if (hangUp) this.#clientsWaiting--;
        resolve(found);
      };
      const check = (): void => {
        const found = look?.();
        if (found !== undefined || !this.isRunning || hangUp?.aborted) end(found);
      };
      const timeout = setTimeout(() => end(), timeoutMs);
      const recheck = setInterval(check, RECHECK_MS);
      hangUp?.addEventListener("abort", check);
      this.#waits.add(check);
      if (hangUp) this.#clientsWaiting++;
      check();
    });
  }

  #end(status: OperationStatus): void {
    this.status = status;
    this.announceChange();
  }
}
