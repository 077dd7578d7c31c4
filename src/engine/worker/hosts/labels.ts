import { parseInput } from "../../../base/input/schema.js";
import { z } from "../../../base/zod.js";
import type { DeviceValue } from "../../../plugin/adapter.js";
import type { Value } from "../../../plugin/bindings.js";
import type { HostedAdapter } from "./hosted-adapter.js";

/** Serves the labels of a user's nodes from an adapter: from its `nodes`, its `params`, or the camera's parameters. */
export class Labels {
  /** The last value of each label, in the order of those writes. */
  readonly #written = new Map<string, Value>();

  constructor(private readonly adapter: HostedAdapter) {}

  async read(label: string): Promise<unknown> {
    const { plugin, context } = this.adapter;
    const binding = plugin.nodes?.[label];
    if (binding) return binding.read ? binding.read(context) : this.#written.get(label);
    return plugin.params?.[label] ? context.params[label] : this.adapter.read(label);
  }

  async write(label: string, value: Value): Promise<void> {
    const { plugin, context } = this.adapter;
    const [binding, schema] = [plugin.nodes?.[label], plugin.params?.[label]];
    if (binding) await binding.write?.(value, context);
    else if (schema)
      await this.adapter.setParams({
        ...context.params,
        ...parseInput(z.object({ [label]: schema }), { [label]: value }),
      });
    else await this.adapter.write(label, value as DeviceValue);
    this.#written.delete(label);
    this.#written.set(label, value);
  }

  async call(label: string, inputs: Value[]): Promise<unknown> {
    return this.adapter.plugin.nodes?.[label].call?.(inputs, this.adapter.context);
  }

  /** Repeats the writes after a reconnect, since the camera may have been switched off meanwhile. */
  async writeAgain(): Promise<void> {
    for (const [label, value] of [...this.#written]) await this.write(label, value);
  }
}
