import { now, within } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import { suggestion } from "../base/input/names.js";
import type { Role } from "../base/protocol/access.js";
import { type AlarmStatus, isRetained } from "../base/protocol/alarm-status.js";
import type { LiveMethod, LiveVariable } from "../opcua/namespace/nodes.js";
import { fitValue, formatValue, parseValue, type Value, type ValueRules, zeroOf } from "../opcua/namespace/values.js";
import { type Backend, type Health, HttpError, type Metric } from "../web/backend.js";
import type {
  CallRequest,
  JsonValue,
  MethodInfo,
  NodeModel,
  ReadReply,
  ValuesMessage,
  VariableInfo,
  WriteRequest,
} from "../web/protocol.js";
import { alarmMetrics } from "./alarms/fronts.js";
import type { Application } from "./application.js";
import type { NodeTable } from "./node-table.js";

const FETCH_TIMEOUT_MS = 3000;

const MAX_ALARMS_SHOWN = 50;

function toJsonValue(value: Value): JsonValue {
  if (typeof value === "bigint" && Number.isSafeInteger(Number(value))) return Number(value);
  return typeof value === "number" || typeof value === "boolean" ? value : formatValue(value);
}

function fromJsonValue(rules: ValueRules, value: JsonValue): Value {
  return typeof value === "string" ? parseValue(rules, value) : fitValue(rules, value ?? Number.NaN);
}

function inputsFromJson({ path, inputs }: LiveMethod, given: JsonValue[]): Value[] {
  if (given.length > inputs.length || inputs.slice(given.length).some(({ optional }) => !optional))
    throw new UserError(`${path} takes ${inputs.map(({ name }) => name).join(", ") || "no arguments"}`);
  return inputs.map((input, index) => {
    if (index >= given.length) return input.fallback ?? zeroOf(input.type);
    // A text may stand for a value of any type, as in device.Write.
    const isSpelt = input.type === "String" && ["number", "boolean"].includes(typeof given[index]);
    return fromJsonValue(input, isSpelt ? String(given[index]) : given[index]);
  });
}

async function readVariable({ read, fetch }: LiveVariable): Promise<Value> {
  const value = fetch ? await within(FETCH_TIMEOUT_MS, fetch()) : read();
  if (value === undefined) throw new Error(`no answer came within ${FETCH_TIMEOUT_MS / 1000} s`);
  return value;
}

function describeVariable(variable: LiveVariable): VariableInfo {
  const { path, type, access, description, unit, hints } = variable;
  const [min, max] = [hints?.min ?? variable.min, hints?.max ?? variable.max].map((bound) =>
    Math.abs(Number(bound ?? Number.NaN)) < Number.MAX_SAFE_INTEGER ? Number(bound) : undefined,
  );
  return { path, type, isWritable: access !== "Read", description, unit, min, max, choices: hints?.choices };
}

function describeMethod({ path, description, inputs, outputs }: LiveMethod): MethodInfo {
  const described = inputs.map(({ name, type, description, fallback, optional }) => ({
    ...{ name, type, description },
    fallback: optional ? toJsonValue(fallback ?? zeroOf(type)) : undefined,
  }));
  return { path, description, inputs: described, outputs: outputs.map(({ name }) => name) };
}

function mostUrgent(alarms: AlarmStatus[]): ValuesMessage["alarms"] {
  const urgencyOf = ({ active, acknowledged, shelvedUntil, priority }: AlarmStatus): number =>
    (shelvedUntil > 0 ? 0 : 100) + (acknowledged ? 0 : 20) + (active ? 10 : 0) + priority;
  const retained = alarms.filter((status) => isRetained(status) || status.shelvedUntil > 0);
  retained.sort((one, other) => urgencyOf(other) - urgencyOf(one));
  return { count: retained.length, first: retained.slice(0, MAX_ALARMS_SHOWN) };
}

/** Serves a server's nodes, health and metrics over HTTP. */
export class HttpBackend implements Backend {
  readonly #openFetches = new Set<string>();
  readonly #failedFetches = new Set<string>();
  #fetchingSinceMs = 0;

  constructor(
    private readonly application: Application,
    private readonly nodes: NodeTable,
  ) {}

  model(role: Role): NodeModel {
    const methods = this.nodes.all.flatMap((node) => (node.kind === "method" ? describeMethod(node) : []));
    return { root: this.nodes.root, role, variables: this.#variables.map(describeVariable), methods };
  }

  /** A value that has to be fetched is the one that the call before asked for. */
  values(): ValuesMessage {
    const readable = this.#variables.filter(({ access }) => access !== "Write");
    const isHung = performance.now() - this.#fetchingSinceMs > FETCH_TIMEOUT_MS;
    const unread = new Set([...this.#failedFetches, ...(isHung ? this.#openFetches : [])]);
    const values: ValuesMessage["values"] = {};
    for (const { path, read } of readable) {
      try {
        values[path] = toJsonValue(read());
      } catch {
        unread.add(path);
      }
    }
    // Only one round of fetches runs at a time, so that a slow device collects no backlog.
    if (this.#openFetches.size === 0) {
      this.#fetchingSinceMs = performance.now();
      for (const node of readable) if (node.fetch) void this.#fetch(node);
    }
    const { status, errorText } = this.application.stateMachine;
    const alarms = mostUrgent(this.nodes.alarms.all);
    return {
      kind: "values",
      timeSeconds: now().unixSeconds,
      status,
      errorText,
      values,
      unreadPaths: [...unread],
      alarms,
    };
  }

  /** A variable that was asked for by name has to be readable. One of a group must not hide the others. */
  async read(paths: string[]): Promise<ReadReply> {
    if (paths.length === 0) throw new HttpError(400, "name a variable or a group with ?path=");
    const readable = this.#variables.filter(({ access }) => access !== "Write");
    const wanted = paths.flatMap((path) => {
      const found = readable.filter((node) => node.path === path || node.path.startsWith(`${path}.`));
      if (found.length > 0) return found;
      throw new HttpError(
        404,
        `there is no ${path} to read${suggestion(
          path,
          readable.map((node) => node.path),
        )}`,
      );
    });
    const nodes = [...new Set(wanted)];
    const readings = await Promise.allSettled(nodes.map(readVariable));
    const values: ReadReply["values"] = {};
    const failures: Record<string, string> = {};
    for (const [index, reading] of readings.entries()) {
      const { path } = nodes[index];
      if (reading.status === "fulfilled") values[path] = toJsonValue(reading.value);
      else if (paths.includes(path)) throw new HttpError(503, `cannot read ${path}: ${messageOf(reading.reason)}`);
      else failures[path] = messageOf(reading.reason);
    }
    return Object.keys(failures).length > 0 ? { values, failures } : { values };
  }

  async write({ values }: WriteRequest): Promise<void> {
    for (const [path, value] of Object.entries(values)) {
      const node = this.nodes.find(path);
      try {
        if (node?.kind !== "variable" || node.access === "Read") throw new Error("there is no such node to write");
        await node.write?.(fromJsonValue(node, value));
      } catch (error) {
        this.nodes.noteRefusal(path, messageOf(error));
        throw new UserError(`${path}: ${messageOf(error)}`, { cause: error });
      }
    }
  }

  isOpenToObservers(path: string): boolean {
    const node = this.nodes.find(path);
    return node?.kind === "method" && node.isOpenToObservers === true;
  }

  async call({ path, inputs = [] }: CallRequest, hangUp: AbortSignal): Promise<JsonValue[]> {
    const node = this.nodes.find(path);
    if (node?.kind !== "method") throw new UserError(`there is no method ${path}`);
    let values: Value[];
    try {
      values = inputsFromJson(node, inputs);
    } catch (error) {
      this.nodes.noteRefusal(path, messageOf(error));
      throw error;
    }
    return (await node.call(values, { hangUp })).map(toJsonValue);
  }

  health(): Health {
    const { isHealthy, status: state } = this.application.stateMachine;
    const { active } = this.nodes.alarms;
    const alarms = active.filter(({ builtIn }) => builtIn).map(({ name }) => name);
    return { isHealthy, state, alarms, highestPriority: Math.max(0, ...active.map(({ priority }) => priority)) };
  }

  async metrics(): Promise<Metric[]> {
    const own = (await this.application.metrics?.()) ?? [];
    const { status, statuses } = this.application.stateMachine;
    const samples: Metric["samples"] = statuses.map((state) => [{ state }, Number(state === status)]);
    return [
      { name: "fgf_state", help: "1 for the present state", samples },
      ...own,
      ...alarmMetrics(this.nodes.alarms),
    ];
  }

  async #fetch({ path, fetch }: LiveVariable): Promise<void> {
    this.#openFetches.add(path);
    await fetch?.().then(
      () => this.#failedFetches.delete(path),
      () => this.#failedFetches.add(path),
    );
    this.#openFetches.delete(path);
  }

  get #variables(): LiveVariable[] {
    return this.nodes.all.filter((node) => node.kind === "variable");
  }
}
