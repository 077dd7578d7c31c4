import { type DeviceParameter, type DeviceValue, type ParamsOf, UserError, z } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { parseInput } from "../../src/base/input/schema.js";

const frames = z.int().min(0).default(0);
const seconds = z.number().min(0).default(1);

export const FAULT_PARAMS = {
  lose_every: frames.describe("Lose every n-th frame; 0 is none"),
  stall_after: frames.describe("Stall once, after this many more frames; 0 is never"),
  stall_seconds: seconds.describe("How long a stall lasts"),
  disconnect_after: frames.describe("Disconnect once, after this many more frames; 0 is never"),
  disconnect_seconds: seconds.describe("How long the camera stays away"),
};

const SETTINGS = z.object(FAULT_PARAMS);
/** Writing one of these begins the fault at once, for that many seconds. 0 ends it. */
const TRIGGERS = { stall: seconds, disconnect: seconds };
/** The share of the light that gets through: 0 is a closed shutter, and a little more is a cloud. */
const light = z.number().min(0).max(1000).default(1);
const WRITES = z.object({ ...FAULT_PARAMS, ...TRIGGERS, light });

/** What can go wrong with a real camera, for users to test their own software against. */
export class Faults {
  readonly #settings: ParamsOf<typeof FAULT_PARAMS>;
  readonly #endsMs = { stall: 0, disconnect: 0 };
  #exposures = 0;

  /** `sky` is given where each frame is computed as it plays. */
  constructor(
    params: ParamsOf<typeof FAULT_PARAMS>,
    private readonly sky?: { transmission: number },
  ) {
    this.#settings = SETTINGS.parse(params);
  }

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
    const settings = this.#settings;
    this.#exposures++;
    if (settings.lose_every > 0 && this.#exposures % settings.lose_every === 0) return false;
    if (settings.stall_after > 0 && --settings.stall_after === 0) this.write("stall", settings.stall_seconds);
    if (settings.disconnect_after > 0 && --settings.disconnect_after === 0)
      this.write("disconnect", settings.disconnect_seconds);
    return true;
  }

  write(given: string, input: DeviceValue): void {
    const name = given.toLowerCase() as keyof z.output<typeof WRITES>;
    const value = parseInput(WRITES, { [given]: input })[name];
    if (name === "stall" || name === "disconnect") this.#endsMs[name] = now().ms + 1000 * value;
    else if (name !== "light") this.#settings[name] = value;
    else if (this.sky) this.sky.transmission = value;
    else if (value !== 1)
      throw new UserError("these frames were made in advance; give the simulator some noise to change their light");
  }

  scan(): DeviceParameter[] {
    const left = Object.entries(this.#endsMs).map(([name, endMs]): [string, number] => [
      name,
      Math.max(0, endMs - now().ms) / 1000,
    ]);
    return [...Object.entries(this.#settings), ...left, ["light", this.sky?.transmission ?? 1] as const].map(
      ([name, value]) => ({
        name,
        value,
        type: "number",
        writable: true,
      }),
    );
  }

  read(name: string): DeviceValue {
    parseInput(WRITES, { [name]: 0 });
    return this.scan().find((each) => each.name === name.toLowerCase())?.value as number;
  }
}
