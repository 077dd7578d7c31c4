import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";
import { type AlarmStatus, levelOf } from "../../base/protocol/alarm-status.js";
import { type AlarmDefinition, UNDECIDED } from "./sources.js";

const LOG_WINDOW_MS = 60_000;
const MAX_LINES_IN_WINDOW = 10;

/** The state of one alarm. It outlives a Reset that keeps an alarm of its name. */
export class Alarm {
  readonly status: AlarmStatus;
  #check: AlarmDefinition["check"] = () => undefined;
  #checkFailure: string | undefined;
  #delayMs = 0;
  #faultySinceMs: number | undefined;
  #shelf: { endsMs: number; endsWhenClear: boolean } | undefined;
  #logWindow = { endsMs: 0, linesLeft: 0, unlogged: 0 };

  constructor(
    name: string,
    private readonly log: Logger,
  ) {
    const state = { active: false, acknowledged: true, shelvedUntil: 0, cause: "", time: 0, count: 0 };
    this.status = { name, description: "", priority: 1, builtIn: false, ...state };
  }

  define({ description, priority, delaySeconds = 0, check }: AlarmDefinition, builtIn: boolean): this {
    Object.assign(this.status, { description, priority, builtIn });
    this.#check = check;
    this.#delayMs = 1000 * delaySeconds;
    return this;
  }

  /** Checks its input, and returns whether its status has changed. */
  update(nowMs: number): boolean {
    if (nowMs >= this.#logWindow.endsMs) this.#renewLogWindow(nowMs);
    const hasShelfEnded = this.#shelf !== undefined && nowMs >= this.#shelf.endsMs;
    if (hasShelfEnded) this.shelve(0);
    const { active } = this.status;
    const fault = this.#findFault(active);
    if (fault === UNDECIDED) return hasShelfEnded;
    this.#faultySinceMs = fault === undefined ? undefined : (this.#faultySinceMs ?? nowMs);
    const isDue = this.#faultySinceMs !== undefined && (active || nowMs - this.#faultySinceMs >= this.#delayMs);
    if (isDue === active) return hasShelfEnded;
    this.#enter(fault);
    return true;
  }

  acknowledge(): void {
    if (!this.status.acknowledged) this.#note("is acknowledged");
    this.status.acknowledged = true;
  }

  shelve(seconds: number, endsWhenClear = false): void {
    const { status } = this;
    if (seconds > 0) this.#note(`is shelved for ${seconds} s`);
    else if (this.#shelf) {
      this.#note(`is off the shelf, and ${levelOf(status)}`);
      // A fault that has outlasted its shelf asks for attention again.
      if (status.active) status.acknowledged = false;
    }
    this.#shelf = seconds > 0 ? { endsMs: performance.now() + 1000 * seconds, endsWhenClear } : undefined;
    status.shelvedUntil = seconds > 0 ? Date.now() / 1000 + seconds : 0;
  }

  /** A check that fails raises its alarm, since nobody is watching for that fault any longer. */
  #findFault(isActive: boolean): ReturnType<AlarmDefinition["check"]> {
    try {
      const fault = this.#check(isActive);
      this.#checkFailure = undefined;
      return fault;
    } catch (error) {
      const failure = `the check of ${this.status.name} failed: ${messageOf(error)}`;
      if (this.#checkFailure === undefined) this.log.error(failure);
      this.#checkFailure = failure;
      return failure;
    }
  }

  #enter(fault: string | undefined): void {
    const { status } = this;
    status.active = fault !== undefined;
    status.time = Date.now() / 1000;
    if (fault !== undefined) {
      status.cause = fault;
      status.count++;
      if (!this.#shelf) status.acknowledged = false;
    }
    if (this.#logWindow.linesLeft > 0) {
      this.#note([`is ${levelOf(status)}`, fault && status.description, fault].filter(Boolean).join(": "));
      if (--this.#logWindow.linesLeft === 0) this.#note("is flapping, so its changes are summed up once a minute");
    } else this.#logWindow.unlogged++;
    if (fault === undefined && this.#shelf?.endsWhenClear) this.shelve(0);
  }

  /** An alarm that is flapping gets single lines again only after a whole window without a change. */
  #renewLogWindow(nowMs: number): void {
    const { unlogged } = this.#logWindow;
    if (unlogged > 0) this.#note(`has changed ${unlogged} more times, and is ${levelOf(this.status)}`);
    this.#logWindow = { endsMs: nowMs + LOG_WINDOW_MS, linesLeft: unlogged > 0 ? 0 : MAX_LINES_IN_WINDOW, unlogged: 0 };
  }

  #note(text: string): void {
    this.log.notice(`alarm ${this.status.name} ${text}`);
  }
}
