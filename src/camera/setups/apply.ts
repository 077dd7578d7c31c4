// Puts a setup in force, whole or not at all.
import { isDeepStrictEqual } from "node:util";
import { messageOf, UserError } from "../../base/errors.js";
import { type PipelineSpec, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { userVariablesOf } from "../../opcua/namespace/envision-namespace.js";
import type { LiveVariable, VariableSpec } from "../../opcua/namespace/nodes.js";
import type { Controller } from "../controller.js";
import { userNode } from "../nodes/user-nodes.js";
import { pendingSetup } from "../stage-changes.js";
import type { Setup } from "./setup.js";

/** What has been changed so far, and how to take each change back. */
type Undoing = { what: string; undo(): unknown }[];

async function naming<Result>(what: string, change: () => Promise<Result>): Promise<Result> {
  try {
    return await change();
  } catch (error) {
    throw new UserError(`${what}: ${messageOf(error)}`);
  }
}

function noFormerValue(): never {
  throw new Error("its former value could not be read");
}

/** The stages see the new `ctrl` values and each other's new parameters, since a dark may fit only the new window. */
async function applyDcs(app: Controller, { controls, blocks }: Setup, undoing: Undoing): Promise<void> {
  const { engine } = app;
  const formerControls = Object.fromEntries(
    Object.keys(controls).map((name) => [name, app.controls.values[name as keyof typeof controls]]),
  );
  const formerSpecs = new Map<PipelineSpec | StageSpec, object>();
  const changed = new Set<StageSpec>();
  const tell = async (stage: StageSpec): Promise<void> => engine?.apply([stage], pendingSetup(app.controls, engine));
  const undo = async (): Promise<void> => {
    Object.assign(app.controls.values, formerControls);
    for (const [spec, former] of formerSpecs) Object.assign(spec, former);
    await Promise.all([...changed].map(tell));
  };
  undoing.push({ what: "the stages", undo });

  const change = <Spec extends PipelineSpec | StageSpec>(
    spec: Spec,
    next: Partial<Spec>,
    stages: StageSpec[],
  ): void => {
    if (isDeepStrictEqual({ ...spec, ...next }, spec)) return;
    formerSpecs.set(spec, { ...spec });
    Object.assign(spec, next);
    for (const stage of stages) changed.add(stage);
  };
  Object.assign(app.controls.values, controls);
  if (engine?.camera && Object.keys(controls).length > 0) app.controls.fitTo(engine.camera).toSetup(engine.camera);
  for (const pipeline of app.settings.engine.pipelines) {
    change(pipeline, { ...blocks.get(pipeline.name) }, stagesOf(pipeline));
    for (const stage of stagesOf(pipeline)) {
      const { enabled = stage.enabled, delay = stage.delaySeconds, ...given } = blocks.get(stage.path) ?? {};
      const differing = Object.entries(given).filter(([name, value]) => value !== stage.params[name]);
      const params = { ...stage.params, ...Object.fromEntries(differing) };
      change(stage, { enabled: enabled as boolean, delaySeconds: delay as number, params }, [stage]);
    }
  }
  for (const stage of changed) await naming(stage.path, () => tell(stage));
}

async function applyDevice({ engine }: Controller, { device }: Setup, undoing: Undoing): Promise<void> {
  for (const [name, value] of device) {
    const what = `device.${name}`;
    if (!engine) throw new UserError(`${what}: the camera is not connected`);
    const former = await naming(what, () => engine.restore(name, value));
    undoing.push({ what, undo: () => engine.restore(name, String(former ?? noFormerValue())) });
  }
}

async function applyNodes(app: Controller, { nodes }: Setup, undoing: Undoing, writesAll: boolean): Promise<void> {
  const specs = new Map(userVariablesOf(app.settings.namespace).map((spec) => [spec.path, spec]));
  for (const [path, value] of nodes) {
    const node = userNode(app, specs.get(path) as VariableSpec) as LiveVariable;
    const isUnreadable = node.access === "Write" && !app.userValues.has(path);
    const former = node.fetch ? await node.fetch().catch(() => undefined) : node.read();
    if (!writesAll && !isUnreadable && isDeepStrictEqual(former, value)) continue;
    await naming(path, async () => node.write?.(value));
    undoing.push({ what: path, undo: () => node.write?.(former ?? noFormerValue()) });
  }
}

export interface ApplyOptions {
  /** Also write the nodes that have their values already, so that a reconnect writes them again. */
  writesAll?: boolean;
  /** Give the camera the `ctrl` values at once. It must not be acquiring. */
  setsUp?: boolean;
}

/** Call it in turn among the commands. If it throws, all is as before, or the error says what is not. */
export async function applySetup(app: Controller, setup: Setup, options: ApplyOptions = {}): Promise<void> {
  const undoing: Undoing = [];
  const { engine } = app;
  try {
    await applyDcs(app, setup, undoing);
    await applyDevice(app, setup, undoing);
    await applyNodes(app, setup, undoing, options.writesAll === true);
    if (options.setsUp && engine?.camera) await engine.setup(app.controls.toSetup(engine.camera));
  } catch (error) {
    const remarks = [messageOf(error)];
    for (const { what, undo } of undoing.reverse()) {
      await naming(`${what} could not be put back`, async () => undo()).catch((each) => remarks.push(messageOf(each)));
    }
    throw new UserError([...remarks, ...(remarks.length === 1 ? ["nothing was changed"] : [])].join("; "));
  }
}
