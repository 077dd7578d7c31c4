import { BusyError } from "../base/errors.js";

const MAX_WAITING = 64;

/** Runs commands one at a time, whichever clients they come from. */
export class CommandQueue {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  async run<Result>(command: () => Result | Promise<Result>): Promise<Result> {
    if (this.#waiting >= MAX_WAITING) throw new BusyError(`${MAX_WAITING} commands are waiting already`);
    this.#waiting++;
    const result = this.#last.then(command).finally(() => this.#waiting--);
    this.#last = result.catch(() => {});
    return result;
  }
}
