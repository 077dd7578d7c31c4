import { parseInput } from "../../../base/input/schema.js";
import { z } from "../../../base/zod.js";
import type { DeviceValue } from "../../../plugin/adapter.js";
import type { Value } from "../../../plugin/bindings.js";
import type { RepeatableWrite } from "../../shared/write-log.js";
import type { HostedAdapter } from "./hosted-adapter.js";

/** Serves the labels of a user's nodes from an adapter: from its `nodes`, its `params`, or the camera's parameters. */
export class Labels {
  /** The last value of each label, for those that cannot be read back. */
  readonly #written = new Map<string, Value>();

  constructor(private readonly adapter: HostedAdapter) {}

  async read(label: string): Promise<unknown> {
    const { plugin, context } = this.adapter;
    const binding = plugin.nodes?.[label];
    if (binding) return binding.read ? binding.read(context) : this.#written.get(label);
    return plugin.params?.[label] ? context.params[label] : this.adapter.read(label);
  }

  /** A node holds a value, so its write is repeated after a reconnect unless the adapter says otherwise. */
  async write(label: string, value: Value): Promise<RepeatableWrite | undefined> {
    const { plugin, context, writes } = this.adapter;
    const binding = plugin.nodes?.[label];
    const schema = plugin.params?.[label];
    if (!binding && !schema) return this.adapter.write(label, value as DeviceValue, true);
    const write = async (): Promise<void> => {
      if (binding) await binding.write?.(value, context);
      else if (schema) {
        const parsed = parseInput(z.object({ [label]: schema }), { [label]: value });
        await this.adapter.setParams({ ...context.params, ...parsed });
      }
    };
    await write();
    this.#written.set(label, value);
    const key = `label ${label}`;
    writes.add({ key, repeat: write });
    return { key, name: label, value, isLabel: true };
  }

  async call(label: string, inputs: Value[]): Promise<unknown> {
    return this.adapter.plugin.nodes?.[label].call?.(inputs, this.adapter.context);
  }
}
