import { messageOf, UserError } from "../../base/errors.js";
import { suggestion } from "../../base/input/names.js";
import { cameraSpecs } from "./built-in.js";
import { readNamespaceFile } from "./namespace-file.js";
import { ancestorsOf, type Namespace, type NodeSpec, overlap, type VariableSpec } from "./nodes.js";
import { fitValue, isNumeric } from "./values.js";

const ENGINE_LABEL_PREFIX = "ifw::fgf::common::";
/** Marks the standard nodes that came after the first release, when users may have had nodes of those names already. */
const LATER_LABEL_PREFIX = "fgf::";

export interface EnvisionNamespace extends Namespace {
  /** For each node that the engine serves, the standard node whose value or action it has. */
  standardNodes: Map<string, NodeSpec>;
  /** `file:line` of each node of the user's file. */
  positions: Map<string, string>;
}

/** The standard nodes, joined with those of a user's file. A root in that file wins over `defaultRoot`. */
export function loadNamespace(defaultRoot: string, userPath?: string): EnvisionNamespace {
  const user = userPath === undefined ? undefined : readNamespaceFile(userPath);
  const standard = cameraSpecs().filter((model) => !user?.nodes.some(({ spec }) => displaces(spec, model)));
  const nodes = new Map(standard.map((spec) => [spec.path, spec]));
  const standardNodes = new Map(nodes);

  for (const { spec, position } of user?.nodes ?? []) {
    try {
      if (/^pipe(\.|$)/.test(spec.path)) throw new Error("the group pipe is kept for the pipelines");
      const model = standardModelOf(spec, standard);
      if (model) standardNodes.set(spec.path, model);
      nodes.set(spec.path, model ? restate(model, spec) : spec);
      if (!model && spec.kind === "variable") checkDefault(spec);
    } catch (error) {
      throw new UserError(`${position}: ${spec.path}: ${messageOf(error)}`);
    }
  }
  const groups = new Set([...nodes.keys()].flatMap(ancestorsOf));
  const clash = user?.nodes.find(
    ({ spec }) => groups.has(spec.path) || ancestorsOf(spec.path).some((up) => nodes.has(up)),
  );
  if (clash) throw new UserError(`${clash.position}: ${clash.spec.path}: a name cannot be both a node and a group`);
  const positions = new Map(user?.nodes.map(({ spec, position }) => [spec.path, position]));
  return { root: user?.root ?? defaultRoot, nodes: [...nodes.values()], standardNodes, positions };
}

/** The variables that are a user's own, and stand for no standard node. */
export function userVariablesOf({ nodes, standardNodes }: EnvisionNamespace): VariableSpec[] {
  return nodes.filter((node): node is VariableSpec => node.kind === "variable" && !standardNodes.has(node.path));
}

/** A user's node keeps a name that a later release gave to a standard node, unless it has that node's label. */
function displaces(own: NodeSpec, { path, label }: NodeSpec): boolean {
  return label?.startsWith(LATER_LABEL_PREFIX) === true && own.label !== label && overlap(own.path, path);
}

/** The standard node that a user's node stands for. A standard path is enough, since we know only some of ESO's labels. */
function standardModelOf({ path, label }: NodeSpec, standard: NodeSpec[]): NodeSpec | undefined {
  const model = standard.find((each) => each.path === path) ?? standard.find((each) => label && each.label === label);
  if (model || !label?.startsWith(ENGINE_LABEL_PREFIX)) return model;
  const labels = standard.flatMap((each) => each.label ?? []);
  throw new Error(`the engine has no value labelled ${label}${suggestion(label, labels)}`);
}

/** A user's version of a standard node may have another numeric type, a narrower range and its own first value. */
function restate(model: NodeSpec, own: NodeSpec): NodeSpec {
  const description = own.description ?? model.description;
  if (model.kind === "method" || own.kind === "method") {
    if (model.kind !== own.kind) throw new Error(`it has to be a ${model.kind}`);
    return { ...model, path: own.path, description };
  }
  if (own.type !== model.type && !(isNumeric(own.type) && isNumeric(model.type))) {
    throw new Error(`it cannot be a ${own.type}, since the engine's value is a ${model.type}`);
  }
  const { unit = model.unit, min = model.min, max = model.max } = own;
  if (min !== undefined && max !== undefined && min > max) throw new Error(`no value is from ${min} to ${max}`);
  const access = model.access === "Read" ? "Read" : own.access;
  const spec = { ...own, description, unit, min, max, access, label: model.label } as const;
  // ESO's files put 0 where the application has its own first value.
  if (Number(own.value) === 0 || model.access === "Read") return { ...spec, value: model.value };
  checkDefault({ ...model, value: own.value });
  checkDefault(spec);
  return spec;
}

function checkDefault(spec: NodeSpec & { kind: "variable" }): void {
  try {
    fitValue(spec, spec.value);
  } catch (error) {
    throw new Error(`the default ${messageOf(error)}`);
  }
}
