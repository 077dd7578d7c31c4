import type { Update } from "../site/protocol.js";

// When what is shown stops being live.

/** Values are sampled five times a second, and frames are never quite on time. */
const SLACK_SECONDS = 1;
const PERIODS = 2.5;

function overdueAfter(periodSeconds: number): number {
  return PERIODS * periodSeconds + SLACK_SECONDS;
}

/** Follows a counter of frames, and learns their pace from it, since a stream or a recipe may have its own. */
export class Pulse {
  /** Whether it has counted a frame since the update before. */
  hasBeaten = false;
  /** Whether a frame had been overdue before that one. */
  followsGap = true;
  #count: unknown;
  #lastSeconds = Number.NaN;
  #intervalSeconds = 0;
  #limitSeconds = 0;

  update(count: unknown, { timeSeconds, camera }: Update): void {
    this.hasBeaten = this.#count !== undefined && count !== this.#count;
    this.#count = count;
    if (this.hasBeaten) {
      const intervalSeconds = timeSeconds - this.#lastSeconds;
      this.followsGap = !(intervalSeconds <= this.#limitSeconds);
      // One long interval is a stall, and only a second one is a new pace.
      this.#limitSeconds = overdueAfter(Math.min(intervalSeconds, this.#intervalSeconds) || 0);
      this.#lastSeconds = timeSeconds;
      this.#intervalSeconds = intervalSeconds;
    }
    this.#limitSeconds = Math.max(this.#limitSeconds, overdueAfter(camera.periodSeconds));
  }

  /** After a lost connection, nothing is known of the time in between. */
  interrupt(): void {
    this.#count = undefined;
    this.#lastSeconds = Number.NaN;
  }

  isLive(nowSeconds: number): boolean {
    return nowSeconds - this.#lastSeconds <= this.#limitSeconds;
  }

  isOverdue(ageSeconds: number): boolean {
    return ageSeconds > this.#limitSeconds;
  }
}

export function formatAge(seconds: number): string {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}
