import { type ParamsOf, z } from "envision-fgf";
import { now } from "../../src/base/clock.js";

const frames = z.int().min(0).default(0);
const seconds = z.number().min(0).default(1);

export const FAULT_PARAMS = {
  lose_every: frames.describe("Lose every n-th frame; 0 is none"),
  stall_after: frames.describe("Stall once, after this many more frames; 0 is never"),
  stall_seconds: seconds.describe("How long a stall lasts"),
  disconnect_after: frames.describe("Disconnect once, after this many more frames; 0 is never"),
  disconnect_seconds: seconds.describe("How long the camera stays away"),
};

/** These exist only at run time. */
export const TRIGGERS = {
  stall: seconds.describe("Stall now, for so many seconds; 0 ends it"),
  disconnect: seconds.describe("Disconnect now, for so many seconds; 0 ends it"),
};

type Fault = keyof typeof TRIGGERS;

/** What can go wrong with a real camera, for users to test their own software against. */
export class Faults {
  readonly #endsMs = { stall: 0, disconnect: 0 };
  #exposures = 0;

  /** It counts the frames down in `settings`. */
  constructor(private readonly settings: ParamsOf<typeof FAULT_PARAMS>) {}

  get isStalled(): boolean {
    return this.#endsMs.stall > 0 && now().ms < this.#endsMs.stall;
  }

  checkConnection(): void {
    if (this.#endsMs.disconnect > 0 && now().ms < this.#endsMs.disconnect)
      throw new Error("the simulator is disconnected");
  }

  restart(): void {
    this.#exposures = 0;
  }

  /** At the end of each exposure. False if its frame is lost. */
  letsThrough(): boolean {
    const { settings } = this;
    this.#exposures++;
    if (settings.lose_every > 0 && this.#exposures % settings.lose_every === 0) return false;
    if (settings.stall_after > 0 && --settings.stall_after === 0) this.begin("stall", settings.stall_seconds);
    if (settings.disconnect_after > 0 && --settings.disconnect_after === 0)
      this.begin("disconnect", settings.disconnect_seconds);
    return true;
  }

  begin(fault: Fault, durationSeconds: number): void {
    this.#endsMs[fault] = now().ms + 1000 * durationSeconds;
  }

  secondsLeftOf(fault: Fault): number {
    return Math.max(0, this.#endsMs[fault] - now().ms) / 1000;
  }
}
