import { type DeviceParameter, type DeviceValue, z } from "envision-fgf";
import { ArgumentError } from "../../src/base/errors.js";
import { matchIgnoringCase, suggestion } from "../../src/base/input/names.js";
import { parseInput } from "../../src/base/input/schema.js";
import { keysOf } from "../../src/base/types.js";
import { FAULT_PARAMS, type Faults, TRIGGERS } from "./faults.js";
import { type Name, params, type Settings } from "./params.js";
import type { Shutter } from "./shutter.js";
import type { Source } from "./source.js";

const SCHEMAS = { ...params, ...TRIGGERS };
const WRITES = z.object(SCHEMAS);
/** These choose the source. */
const CHOOSING: Name[] = ["type", "file", "hdu"];

/** The simulator's properties as the `device` methods see them. */
export class Properties {
  readonly #changeable: Name[];

  constructor(
    private readonly settings: Settings,
    private readonly source: Source,
    private readonly faults: Faults,
    private readonly shutter: Shutter,
  ) {
    this.#changeable = [...source.changeable, ...keysOf(FAULT_PARAMS)];
  }

  /** Those that have been given a value, and that mean nothing to this type. */
  get unused(): Name[] {
    const used = [...CHOOSING, "seed", ...this.#changeable, ...this.source.fixed];
    return keysOf(params).filter(
      (name) => !used.includes(name) && this.settings[name] !== params[name].parse(undefined),
    );
  }

  scan(): DeviceParameter[] {
    const entry = (name: keyof typeof SCHEMAS, value: unknown, writable: boolean): DeviceParameter => ({
      name,
      value: typeof value === "number" ? value : String(value),
      type: typeof value,
      writable,
      description: SCHEMAS[name].description,
    });
    const shown = this.source.fixed.filter((name) => this.settings[name] !== undefined);
    const truth = Object.entries(this.source.truth?.() ?? {});
    return [
      ...this.#changeable.map((name) => entry(name, this.settings[name], true)),
      ...keysOf(TRIGGERS).map((name) => entry(name, this.faults.secondsLeftOf(name), true)),
      ...shown.map((name) => entry(name, this.settings[name], false)),
      ...truth.map(([name, known]) => ({ name, ...known, type: "number", writable: false })),
    ];
  }

  read(name: string): DeviceValue {
    return this.#find(name).value ?? "";
  }

  write(given: string, input: DeviceValue): void {
    const { name, writable, value: former } = this.#find(given);
    if (!Object.hasOwn(SCHEMAS, name)) throw new ArgumentError(`${name} can only be read`);
    const value = parseInput(WRITES, { [name]: input })[name as keyof typeof SCHEMAS];
    if (name === "stall" || name === "disconnect") this.faults.begin(name, Number(value));
    else if (writable) this.#change(name, value, former);
    else if (value !== former) throw new ArgumentError(refusalFor(name));
  }

  #change(name: string, value: unknown, former: unknown): void {
    Object.assign(this.settings, { [name]: value });
    try {
      this.source.configure?.();
    } catch (error) {
      Object.assign(this.settings, { [name]: former });
      throw error;
    }
    if (name === "light" && value !== former) this.shutter.noteChange(Number(former));
  }

  #find(given: string): DeviceParameter {
    const all = this.scan();
    const found = all.find(({ name }) => name === given.toLowerCase());
    if (found) return found;
    const known = matchIgnoringCase(given, keysOf(params));
    if (known && CHOOSING.includes(known)) throw new ArgumentError(refusalFor(known));
    if (known) throw new ArgumentError(`this type of the simulator (${this.source.title}) has no ${known}`);
    const names = all.map(({ name }) => name);
    throw new ArgumentError(`unknown key "${given.slice(0, 80)}"${suggestion(given, names)}`);
  }
}

function refusalFor(name: string): string {
  return name === "light"
    ? "these frames were made in advance; give the simulator some noise to change their light"
    : `${name} comes only from the configuration`;
}
