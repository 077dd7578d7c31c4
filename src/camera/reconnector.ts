import { now } from "../base/clock.js";
import { messageOf } from "../base/errors.js";

const FIRST_DELAY_MS = 500;
const LONGEST_DELAY_MS = 5000;
/** A camera that is lost again sooner than this keeps the delay that it had reached. */
const HEALTHY_MS = 30_000;

/** What a refusal says meanwhile. A Reset would not help, and would undo all that clients have set. */
export const RECONNECTING = "it is reconnecting by itself, so try again shortly";

/** Tries something again and again, with back-off, until it succeeds or is cancelled. */
export class Reconnector {
  #timer: NodeJS.Timeout | undefined;
  #run = 0;
  #delayMs = FIRST_DELAY_MS;
  #succeededAtMs = 0;

  /** `onFailure` hears why an attempt failed, unless the attempt before failed for the same reason. */
  begin(attempt: (isCancelled: () => boolean) => Promise<void>, onFailure: (reason: string) => void): void {
    this.cancel();
    const run = this.#run;
    const isCancelled = (): boolean => run !== this.#run;
    if (now().ms - this.#succeededAtMs > HEALTHY_MS) this.#delayMs = FIRST_DELAY_MS;
    let lastReason: string | undefined;
    const schedule = (): void => {
      this.#timer = setTimeout(tryOnce, this.#delayMs);
      this.#delayMs = Math.min(2 * this.#delayMs, LONGEST_DELAY_MS);
    };
    const tryOnce = async (): Promise<void> => {
      try {
        await attempt(isCancelled);
        this.#succeededAtMs = now().ms;
      } catch (error) {
        if (isCancelled()) return;
        if (messageOf(error) !== lastReason) onFailure(messageOf(error));
        lastReason = messageOf(error);
        schedule();
      }
    };
    schedule();
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#run++;
  }
}
