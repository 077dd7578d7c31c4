import { ArgumentError } from "../../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../../base/input/names.js";
import { coreOf, parseInput } from "../../../base/input/schema.js";
import { z } from "../../../base/zod.js";
import type { DeviceParameter, DeviceValue } from "../../../plugin/adapter.js";
import { isAddressParam, isFileParam, isFixedParam, isSecretParam } from "../../../plugin/params.js";
import type { ParamShape } from "../../../plugin/plugin.js";
import { isSecretName } from "../../../plugin/provenance.js";
import type { Params } from "../../shared/spec.js";

const PLAIN_TYPES = ["number", "bigint", "boolean", "string", "enum"];

interface Owner {
  readonly plugin: { params?: ParamShape };
  readonly context: { params: Params };
  setParams(params: Params): Promise<void>;
}

/** The parameters that an adapter declares, for the `device` methods where it has no hook of its own. */
export class DeclaredParameters {
  readonly #shape: ParamShape;
  /** No client may read a secret, or send the server to another file or host. */
  readonly #open: string[];

  constructor(private readonly adapter: Owner) {
    this.#shape = adapter.plugin.params ?? {};
    this.#open = Object.entries(this.#shape).flatMap(([name, schema]) => {
      const isKept = isFixedParam(schema) || isSecretParam(schema) || isSecretName(name) || isFileParam(schema);
      const isAddress = isAddressParam(name, schema, adapter.context.params[name]);
      return isKept || isAddress || !PLAIN_TYPES.includes(coreOf(schema)._zod.def.type) ? [] : [name];
    });
  }

  has(name: string): boolean {
    return matchIgnoringCase(name, this.#open) !== undefined;
  }

  scan(): DeviceParameter[] {
    return this.#open.map((name) => ({
      name,
      value: this.adapter.context.params[name] as DeviceValue | undefined,
      type: coreOf(this.#shape[name])._zod.def.type,
      writable: true,
      description: this.#shape[name].description,
    }));
  }

  read(name: string): DeviceValue {
    return (this.adapter.context.params[this.#find(name)] as DeviceValue | undefined) ?? "";
  }

  write(given: string, value: DeviceValue): Promise<void> {
    const name = this.#find(given);
    const changed = parseInput(z.object({ [name]: this.#shape[name] }), { [name]: value });
    return this.adapter.setParams({ ...this.adapter.context.params, ...changed });
  }

  #find(given: string): string {
    const name = matchIgnoringCase(given, this.#open);
    if (name !== undefined) return name;
    const kept = matchIgnoringCase(given, Object.keys(this.#shape));
    if (kept !== undefined) throw new ArgumentError(`${kept} is known only to the configuration`);
    if (this.#open.length === 0) throw new ArgumentError("this camera's adapter has no parameters to read or write");
    throw new ArgumentError(`there is no parameter "${given.slice(0, 80)}"${suggestion(given, this.#open)}`);
  }
}
