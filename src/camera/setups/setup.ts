// A setup as plain values, whether it was read from a file or taken from the camera.

import { stringify } from "yaml";
import { FINITE_MODE } from "../../base/protocol/op-modes.js";
import { keysOf } from "../../base/types.js";
import type { Params } from "../../engine/shared/spec.js";
import { formatValue } from "../../opcua/namespace/values.js";
import { EXPO_KEYS } from "../config/schema.js";
import type { Setup } from "../config/setup-reader.js";

/** A value in which a setup differs from what is in force. Null is a value that is unset, or that one side lacks. */
export interface Difference {
  path: string;
  now: unknown;
  setup: unknown;
}

function plain(value: unknown): unknown {
  return value instanceof Date || value instanceof Uint8Array ? formatValue(value) : (value ?? null);
}

function plainRecord(entries: Iterable<[string, unknown]>): Record<string, unknown> {
  return Object.fromEntries([...entries].map(([name, value]) => [name, plain(value)]));
}

/** A number or a Boolean is written without quotes, if it reads back as the same text. */
function unquoted(text: string): unknown {
  const number = Number.isFinite(Number(text)) ? Number(text) : undefined;
  return [number, true, false].find((value) => String(value) === text) ?? text;
}

export function formatSetup({ controls, blocks, nodes, device }: Setup): string {
  const expo = keysOf(EXPO_KEYS).map((name) => [EXPO_KEYS[name], controls[name]]);
  const mode = controls.nOpMode === FINITE_MODE ? "Finite" : "Continuous";
  const dcs = new Map<string, Params>([["expo", { ...Object.fromEntries(expo), mode }]]);
  for (const [path, values] of blocks) {
    const [pipeline, stage] = path.split(".");
    const block = plainRecord(Object.entries(values));
    dcs.set(pipeline, { ...dcs.get(pipeline), ...(stage ? { [stage]: block } : block) });
  }
  const content = {
    dcs,
    nodes: nodes.size > 0 ? new Map([...nodes].map(([path, value]) => [path, plain(value)])) : undefined,
    device: device.length > 0 ? device.map(([name, value]) => ({ [name]: unquoted(value) })) : undefined,
  };
  return stringify(content, { lineWidth: 0, aliasDuplicateObjects: false });
}

/** Every value by its node's path. A camera's parameter that is written several times has its values in order. */
function valuesOf({ controls, blocks, nodes, device }: Setup): Map<string, unknown> {
  const values = new Map<string, unknown>(Object.entries(controls).map(([name, value]) => [`ctrl.${name}`, value]));
  for (const [path, block] of blocks)
    for (const [name, value] of Object.entries(block)) values.set(`pipe.${path}.${name}`, plain(value));
  for (const [path, value] of nodes) values.set(path, plain(value));
  for (const [name, value] of device) {
    const earlier = values.get(`device.${name}`);
    values.set(`device.${name}`, earlier === undefined ? value : `${earlier}, ${value}`);
  }
  return values;
}

/** The camera's parameters that have been written, and that loading the setup would not put back. */
export function untouchedWrites(inForce: Setup, setup: Setup): string[] {
  const named = new Set(setup.device.map(([name]) => name));
  return [...new Set(inForce.device.map(([name]) => name))].filter((name) => !named.has(name));
}

export function differences(inForce: Setup, setup: Setup): Difference[] {
  const now = valuesOf(inForce);
  const wanted = valuesOf(setup);
  const paths = [...wanted.keys(), ...untouchedWrites(inForce, setup).map((name) => `device.${name}`)];
  return paths
    .map((path) => ({ path, now: now.get(path) ?? null, setup: wanted.get(path) ?? null }))
    .filter((each) => !Object.is(each.now, each.setup));
}
