import { now } from "../../base/clock.js";
import type { Slot } from "../../frames/slot.js";
import type { RecordingRequest } from "../../plugin/publisher.js";
import { FrameGaps } from "./frame-gaps.js";

/** A frame that ends this little before a recording's end is the first one after it, and early only by rounding. */
const TIME_TOLERANCE_SECONDS = 1e-5;
/** How long after its end a recording waits for frames that are still in the recipes, if no later frame has come. */
const GRACE_MS = 2000;

/**
 * Which frames belong to a recording. Their numbers at the camera decide, and not the moment at which they reach the
 * recorder, since they may have been queued in a recipe since before the command.
 */
export class RecordingSpan {
  /** The numbers of the first frames after pauses. The gap before such a frame is no loss. */
  readonly resumeNumbers = new Set<number>();
  /** The time from the recording's beginning to the end of the latest frame that was taken. */
  elapsedSeconds = 0;
  /** Oldest first. A frame that was made of several has the number of the last, so it must also have begun in time. */
  #stretches: { from: number; until: number; sinceSeconds: number }[] = [];
  /** Whether a pause has ended, and no frame has been taken since. */
  #hasResumed = false;
  #firstSeconds = Number.NaN;
  #overAtMs = Number.POSITIVE_INFINITY;

  readonly #gaps: FrameGaps;
  #lastFrameAtMs = 0;

  readonly #seconds: number | undefined;
  readonly isExposure: boolean;

  /** `startSeconds` is 0 for a recording that begins at once. If it `startsCamera`, no frame is from before it. */
  constructor(
    from: number,
    private readonly startSeconds: number,
    { seconds, rateHz, isExposure = false }: Pick<RecordingRequest, "seconds" | "rateHz" | "isExposure">,
    isBehindSelection = false,
    private readonly startsCamera = false,
  ) {
    this.#seconds = seconds;
    this.isExposure = isExposure;
    this.#gaps = new FrameGaps(1 / rateHz, isBehindSelection);
    this.resume(from);
    if (startsCamera) this.#stretches[0].sinceSeconds = 0;
  }

  /** Of a recording with a duration that ends now: the time in which frames should have come, and none did. */
  get missingSeconds(): number {
    if (this.#seconds === undefined) return 0;
    const silentSeconds = this.#overAtMs === 0 ? Number.POSITIVE_INFINITY : (now().ms - this.#lastFrameAtMs) / 1000;
    return this.#gaps.missingSeconds(Math.min(this.#seconds - this.elapsedSeconds, silentSeconds));
  }

  /** Whether it has a duration, and that has begun. */
  get isTimed(): boolean {
    return this.#overAtMs < Number.POSITIVE_INFINITY;
  }

  get isOver(): boolean {
    return this.isTimed && now().ms >= this.#overAtMs;
  }

  /** Leaves out the camera's frames from this number on. */
  cutOff(until: number): void {
    const last = this.#stretches.at(-1);
    if (last) last.until = Math.min(last.until, until);
  }

  resume(from: number): void {
    const sinceSeconds = Math.max(this.startSeconds, now().unixSeconds);
    // Empty stretches are dropped, so that pausing again and again without frames takes no memory.
    this.#stretches = [
      ...this.#stretches.filter((each) => each.from < each.until),
      { from, until: Number.POSITIVE_INFINITY, sinceSeconds },
    ];
  }

  /** Whether the frame's exposure began before the time that was set for the recording. */
  isBeforeStart(slot: Slot): boolean {
    return this.startSeconds > 0 && !this.startsCamera && (slot.startSeconds || slot.timeSeconds) < this.startSeconds;
  }

  /** How long before the recording, or the end of its pause, this frame's exposure began. */
  earlySecondsOf(slot: Slot): number {
    return this.#stretches[0].sinceSeconds - slot.hostStartSeconds || 0;
  }

  /** Call it for each frame in order. With a pre-trigger history an early frame is taken too, or there would be a gap. */
  takes(slot: Slot, takesEarly: boolean): boolean {
    const { cameraNumber } = slot;
    while (this.#stretches.length > 1 && cameraNumber >= this.#stretches[1].from) {
      this.#stretches.shift();
      this.#hasResumed = true;
    }
    const { from, until, sinceSeconds } = this.#stretches[0];
    const isEarly =
      cameraNumber < from ||
      this.isBeforeStart(slot) ||
      (this.isExposure && sinceSeconds > 0 && !slot.beganAfter(sinceSeconds, from)) ||
      (slot.isCombined && slot.hostStartSeconds < sinceSeconds);
    const isInTime = isEarly || this.#seconds === undefined || this.#isInTime(slot, this.#seconds);
    const isTaken = cameraNumber < until && (!isEarly || takesEarly) && isInTime;
    if (isTaken && this.#hasResumed) this.resumeNumbers.add(slot.number);
    this.#hasResumed &&= !isTaken;
    return isTaken;
  }

  /** The duration counts from the first frame. */
  #isInTime(slot: Slot, seconds: number): boolean {
    if (Number.isNaN(this.#firstSeconds)) this.#firstSeconds = slot.timeSeconds;
    const elapsedSeconds = slot.timeSeconds - this.#firstSeconds;
    if (elapsedSeconds >= seconds - TIME_TOLERANCE_SECONDS && this.isTimed) {
      this.#overAtMs = 0;
      return false;
    }
    this.elapsedSeconds = elapsedSeconds;
    this.#gaps.add(slot);
    this.#lastFrameAtMs = now().ms;
    this.#overAtMs = this.#lastFrameAtMs + 1000 * Math.min(seconds, seconds - elapsedSeconds) + GRACE_MS;
    return true;
  }
}
