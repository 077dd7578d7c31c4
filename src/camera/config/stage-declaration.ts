import { coreOf } from "../../base/input/schema.js";
import { findUndeclared, type RecipeView } from "../../base/protocol/recipe-view.js";
import { required } from "../../base/types.js";
import { z } from "../../base/zod.js";
import type { Params } from "../../engine/shared/spec.js";
import type { ScalarType, ValueRules } from "../../opcua/namespace/values.js";
import { type Action, actionsOf } from "../../plugin/actions.js";
import type { ParamShape } from "../../plugin/plugin.js";
import type { Publisher } from "../../plugin/publisher.js";
import { type Recipe, type ResultDeclaration, resultsOf } from "../../plugin/recipe.js";
import { STAGE_SETTINGS } from "./schema.js";

/** What a recipe or a publisher says of itself. Its nodes follow from this. */
export interface StageDeclaration {
  params: ParamShape;
  results: Record<string, ResultDeclaration>;
  actions: Record<string, Action>;
  view?: RecipeView;
}

type Measures = Pick<Recipe, "results" | "units" | "resultsFor" | "view">;

/** A recipe may have had a member `view` of its own before that name had a meaning. */
function viewOf({ view, results = {} }: Measures): RecipeView | undefined {
  const { star, grid, plots, apertures } = view ?? {};
  if (star || grid || Array.isArray(plots)) return { star, grid, plots, apertures };
  return "x" in results && "y" in results ? { star: { position: ["x", "y"] } } : undefined;
}

/** Without `params`, it lacks the results that depend on them. */
export function declarationOf(plugin: (Recipe | Publisher) & Measures, params?: Params): StageDeclaration {
  const results = resultsOf(plugin, params);
  return { params: plugin.params ?? {}, results, actions: actionsOf<never>(plugin), view: viewOf(plugin) };
}

export function hasFrameActions({ actions }: StageDeclaration): boolean {
  return Object.values(actions).some(({ take }) => take);
}

/** The nodes of a stage that has actions which need frames. */
export const ACTION_NODES = {
  action: "The latest action that needs frames",
  action_status: "Idle, Running, Done, Failed or Cancelled",
  action_progress: "The share of its frames that the action has had, from 0 to 1",
  action_result: "What the action made, or why it failed",
} as const;

export const CANCEL_METHOD = "CancelAction";

export const STAGE_COUNTERS = {
  frames: "Frames that it passed on or published",
  skipped: "Frames that found its queue full",
  failed: "Frames on which it threw, or that were in its queue when its worker ended",
  consumed: "Frames that it left out on purpose",
  queued: "Frames in its queue or in work",
  time_us: "Microseconds that a frame takes, averaged over the last few",
} as const;

/** Whether a parameter is optional and has no default. */
export function mayBeUnset(schema: z.ZodType): boolean {
  const { success, data } = schema.safeParse(undefined);
  return success && data === undefined;
}

/** The node that holds a parameter. A number that may be unset is a Double, with NaN for that. */
function nodeRulesOf(schema: z.ZodType): ValueRules | undefined {
  const core = coreOf(schema);
  if (core instanceof z.ZodBoolean) return { type: "Boolean" };
  if (core instanceof z.ZodString || core instanceof z.ZodEnum) return { type: "String" };
  if (!(core instanceof z.ZodNumber)) return undefined;
  if (mayBeUnset(schema) || !core.format?.includes("int")) return { type: "Double" };
  const fits32Bits = Number(core.minValue) >= -(2 ** 31) && Number(core.maxValue) < 2 ** 31;
  return { type: fits32Bits ? "Int32" : "Int64" };
}

/** For a schema of a stage that has been checked. */
export function nodeTypeOf(schema: z.ZodType): ScalarType {
  return required(nodeRulesOf(schema), "the node's type").type;
}

/** Returns what is wrong with a stage's declaration, if anything. */
export function checkDeclarations(declaration: StageDeclaration): string | undefined {
  const { params, results, actions } = declaration;
  const actionNames = hasFrameActions(declaration) ? [...Object.keys(ACTION_NODES), CANCEL_METHOD.toLowerCase()] : [];
  const seen = new Set([...Object.keys(STAGE_SETTINGS), ...Object.keys(STAGE_COUNTERS), ...actionNames]);
  for (const name of [params, results, actions].flatMap(Object.keys)) {
    if (!/^[A-Za-z]\w{0,25}$/.test(name)) return `"${name}" is no name of up to 26 letters, digits and _`;
    if (seen.has(name.toLowerCase()))
      return `the name "${name}" is used twice among a stage's parameters, results, actions and counters`;
    seen.add(name.toLowerCase());
  }
  const stray = findUndeclared(declaration.view ?? {}, Object.keys(params), Object.keys(results), Object.keys(actions));
  if (stray !== undefined) return `its view names "${stray}", which it does not declare as that`;
  const schemas = [params, ...Object.values(actions).map(({ inputs = {} }) => inputs)].flatMap(Object.entries);
  const [odd] = schemas.find(([, schema]) => !nodeRulesOf(schema)) ?? [];
  return odd && `the parameter ${odd} is no number, boolean, string or enum`;
}
