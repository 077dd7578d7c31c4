import { setTimeout as sleep } from "node:timers/promises";
import type { Value } from "../../opcua/namespace/values.js";

const ROUND_MS = 1000;
const ANSWER_TIMEOUT_MS = 3000;
/** A camera's worker takes no frame while it serves a request, so each is followed by a pause many times as long. */
const PAUSE_FACTOR = 20;
const SHORTEST_PAUSE_MS = 5;

interface Source {
  fetch(): Promise<Value>;
  isResting?(): boolean;
}

/** Asks a device for the values that rules need, one request at a time, and keeps the latest answers. */
export class SlowInputs {
  readonly #inputs = new Map<string, { source: Source; answer?: PromiseSettledResult<Value> }>();
  #askedMs: number | undefined;
  #isClosed = false;

  /** The reader gives undefined before the first answer. It throws if the device refused, or has stopped answering. */
  follow(path: string, source: Source): () => Value | undefined {
    const input = this.#inputs.get(path) ?? { source };
    const isFirst = this.#inputs.size === 0;
    this.#inputs.set(path, input);
    if (isFirst) void this.#poll();
    return () => {
      if (this.#askedMs !== undefined && performance.now() - this.#askedMs > ANSWER_TIMEOUT_MS)
        throw new Error(`the device has not answered for ${ANSWER_TIMEOUT_MS / 1000} s`);
      if (input.answer?.status === "rejected") throw input.answer.reason;
      return input.answer?.value;
    };
  }

  close(): void {
    this.#isClosed = true;
  }

  async #poll(): Promise<void> {
    const pause = (ms: number): Promise<void> => sleep(Math.max(SHORTEST_PAUSE_MS, ms), undefined, { ref: false });
    await pause(0);
    while (!this.#isClosed) {
      const roundEndsMs = performance.now() + ROUND_MS;
      for (const input of this.#inputs.values()) {
        if (this.#isClosed) return;
        if (input.source.isResting?.()) {
          input.answer = undefined;
          continue;
        }
        const askedMs = performance.now();
        this.#askedMs = askedMs;
        const [answer] = await Promise.allSettled([Promise.resolve().then(() => input.source.fetch())]);
        input.answer = input.source.isResting?.() ? undefined : answer;
        this.#askedMs = undefined;
        await pause(Math.min(ROUND_MS, PAUSE_FACTOR * (performance.now() - askedMs)));
      }
      await pause(roundEndsMs - performance.now());
    }
  }
}
