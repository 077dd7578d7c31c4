import type { Role } from "../base/access.js";
import { now } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import { coreOf } from "../base/input/schema.js";
import { z } from "../base/zod.js";
import type { Controller } from "../camera/controller.js";
import { metricsOf } from "../camera/metrics.js";
import { STATES } from "../camera/states.js";
import { type PublisherSpec, type StageSpec, stagesOf } from "../engine/shared/spec.js";
import type ViewerRole from "../engine/worker/roles/viewer-role.js";
import { type LiveNode, type LiveVariable, nameOf, parentOf, STATUS_METHODS } from "../opcua/namespace/nodes.js";
import { fitValue, formatValue, parseValue, type Value, type ValueRules, zeroOf } from "../opcua/namespace/values.js";
import type { Backend, Metric } from "../web/backend.js";
import type {
  CallRequest,
  JsonValue,
  Model,
  ServerMessage,
  StageInfo,
  VariableInfo,
  WriteRequest,
} from "../web/protocol.js";

function toJsonValue(value: Value): JsonValue {
  if (typeof value === "bigint" && Number.isSafeInteger(Number(value))) return Number(value);
  return typeof value === "number" || typeof value === "boolean" ? value : formatValue(value);
}

function fromJsonValue(rules: ValueRules, value: JsonValue): Value {
  return typeof value === "string" ? parseValue(rules, value) : fitValue(rules, value ?? Number.NaN);
}

/** Gives the page the very nodes that OPC UA serves, so that both meet the same commands and checks. */
export class WebBackend implements Backend {
  #watched: ReadonlySet<string> = new Set();
  #fetching: Promise<unknown> | undefined;

  constructor(
    private readonly app: Controller,
    private readonly nodes: () => readonly LiveNode[],
  ) {}

  model(role: Role): Model {
    const { namespace, engine } = this.app.settings;
    return {
      root: namespace.root,
      role,
      variables: this.#variables.map((node) => this.#describeVariable(node)),
      pipelines: engine.pipelines.map((pipeline) => ({
        name: pipeline.name,
        stages: stagesOf(pipeline).map((stage) => this.#describeStage(stage)),
      })),
    };
  }

  values(): ServerMessage {
    const readable = this.#variables.filter(({ access }) => access !== "Write");
    const values = Object.fromEntries(readable.map((node) => [node.path, toJsonValue(node.read())]));
    // For the next message. One at a time, so that a slow camera collects no backlog.
    this.#fetching ??= Promise.allSettled(readable.map((node) => node.fetch?.())).then(
      () => (this.#fetching = undefined),
    );
    const status = this.app.recorder.latestStatus;
    return {
      kind: "values",
      timeSeconds: now().unixSeconds,
      values,
      recording: status && { ...status, dpFiles: status.dpFiles.slice(-1) },
    };
  }

  async write({ values }: WriteRequest): Promise<void> {
    for (const [path, value] of Object.entries(values)) {
      const node = this.#variables.find((each) => each.path === path);
      try {
        if (!node || node.access === "Read") throw new Error("there is no such node to write");
        await node.write?.(fromJsonValue(node, value));
      } catch (error) {
        throw new UserError(`${path}: ${messageOf(error)}`);
      }
      this.app.emit("change");
    }
  }

  async call({ path, inputs = [] }: CallRequest): Promise<JsonValue[]> {
    const node = this.nodes().find((each) => each.path === path);
    if (node?.kind !== "method") throw new UserError(`there is no method ${path}`);
    if (inputs.length > node.inputs.length || node.inputs.slice(inputs.length).some(({ optional }) => !optional)) {
      throw new UserError(`${path} takes ${node.inputs.map(({ name }) => name).join(", ") || "no arguments"}`);
    }
    const outputs = await node.call(
      node.inputs.map((input, index) =>
        index < inputs.length ? fromJsonValue(input, inputs[index]) : zeroOf(input.type),
      ),
    );
    if (STATUS_METHODS.includes(path) && outputs[0] !== 0) throw new UserError(this.app.answers.rpcErrorText);
    return outputs.map(toJsonValue);
  }

  health(): { isHealthy: boolean; state: string } {
    const { state } = this.app;
    return { isHealthy: state !== "error" && state !== "exiting", state: STATES[state].status };
  }

  metrics(): Metric[] {
    return metricsOf(this.app);
  }

  /** With `only`, it tells that stage again, which lets it send its next frame. */
  watch(stages = this.#watched, only?: string): void {
    this.#watched = stages;
    for (const { plan, roles } of this.app.state === "initialising" ? [] : (this.app.engine?.groups ?? [])) {
      const [{ path, isLive }] = plan.stages as PublisherSpec[];
      if (!isLive || (only && only !== path)) continue;
      roles[0]
        .as<ViewerRole>()
        .call("watch", stages.has(path))
        .catch(() => {});
    }
  }

  get #variables(): LiveVariable[] {
    return this.nodes().filter((node) => node.kind === "variable");
  }

  #describeVariable({ path, type, access, description, unit, min, max }: LiveVariable): VariableInfo {
    const schema = this.app.settings.declarations.get(parentOf(path).replace(/^pipe\./, ""))?.params[nameOf(path)];
    const core = schema && coreOf(schema);
    const bounds = core instanceof z.ZodNumber ? [core.minValue, core.maxValue] : [min, max];
    const [lowest, highest] = bounds.map((bound) =>
      Math.abs(Number(bound ?? Number.NaN)) < Number.MAX_SAFE_INTEGER ? Number(bound) : undefined,
    );
    const choices = core instanceof z.ZodEnum ? core.options.map(String) : undefined;
    return { path, type, isWritable: access !== "Read", description, unit, min: lowest, max: highest, choices };
  }

  #describeStage(stage: StageSpec): StageInfo {
    const { path, name, kind, isLive = false, isRecording = false } = stage as PublisherSpec;
    const { params = {}, results = {} } = this.app.settings.declarations.get(path) ?? {};
    const queueSize = this.app.engine?.groupBeginningWith(stage)?.capacity ?? 0;
    return {
      path,
      name,
      kind,
      params: Object.keys(params),
      results: Object.keys(results),
      queueSize,
      isLive,
      isRecording,
    };
  }
}
