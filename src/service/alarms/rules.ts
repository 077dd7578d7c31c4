// Reads alarm rules in ESO's form: mappings of groups, which end in rules that have a type.
import { messageOf, type UserError } from "../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../base/input/names.js";
import { childOf, isRecord, type KeyPath } from "../../base/input/plain-data.js";
import { InputError } from "../../base/input/schema.js";
import { ancestorsOf, type VariableSpec } from "../../opcua/namespace/nodes.js";
import { type Judge, RULE_TYPES, type RuleType } from "./rule-types.js";

const MAX_RULES = 2000;
const NAME = /^(?=.{1,200}$)[\w-]+(\.[\w-]+)*$/;
const TYPE_NAMES = Object.keys(RULE_TYPES);
/** These stand beside the alarms, in the group `alarms`. */
const METHOD_NAMES = ["List", "Acknowledge", "Shelve"];

/** A file of rules, or the part of a configuration that holds them. */
export interface RuleSource {
  data: unknown;
  /** The YAML tag of the value, such as `!cfg.type:BoolAlarm`. */
  tagAt(keys: KeyPath): string | undefined;
  error(keys: KeyPath, message: string): UserError;
}

export interface AlarmRule {
  name: string;
  description: string;
  priority: number;
  delaySeconds: number;
  /** The input's path, with dots. */
  input: string;
  type: RuleType;
  judge: Judge;
  /** An error that points at the rule's `dp`. */
  inputError(message: string): UserError;
}

/** `/group/name` and `group.name` are the same. */
export function dotted(path: string): string {
  return path.trim().replace(/^\//, "").replaceAll("/", ".");
}

/** Inside { }, a comma ends a value. ESO's own example has one in its `desc`, whose rest then comes as keys without values. */
function withWholeDescription(entry: Record<string, unknown>): Record<string, unknown> {
  const fields: [string, unknown][] = [];
  for (const [key, value] of Object.entries(entry)) {
    const last = fields.at(-1);
    // With a colon it is more likely a field whose space is missing, which has to be refused.
    if (last?.[0].toLowerCase() === "desc" && value === null && !key.includes(":")) last[1] = `${last[1]}, ${key}`;
    else fields.push([key, value]);
  }
  return Object.fromEntries(fields);
}

function readRule(source: RuleSource, keys: KeyPath, name: string, entry: Record<string, unknown>): AlarmRule {
  try {
    if (!NAME.test(name)) throw new Error("a name has up to 200 letters, digits, _ and -, with / between its parts");
    const given = [source.tagAt(keys)?.replace(/^!(cfg\.type:)?/i, ""), childOf(entry, "type")].filter(Boolean);
    const [typeName, other = typeName] = given.map(
      (each) => matchIgnoringCase(String(each), TYPE_NAMES) ?? String(each),
    );
    if (other !== typeName) throw new Error(`its tag says ${typeName}, and its type ${other}`);
    if (!TYPE_NAMES.includes(typeName))
      throw new Error(`${typeName ? `there is no type ${typeName}` : "it has no type"}; use ${TYPE_NAMES.join(", ")}`);
    const type = RULE_TYPES[typeName];
    const { dp, desc: description, priority, delay: delaySeconds, judge } = type.parse(withWholeDescription(entry));
    const inputError = (message: string): UserError => source.error([...keys, "dp"], `alarm ${name}: ${message}`);
    return { name, description, priority, delaySeconds, input: dotted(dp), type, judge, inputError };
  } catch (error) {
    const place = error instanceof InputError ? [...keys, ...error.keys] : keys;
    throw source.error(place, `alarm ${name}: ${messageOf(error)}`);
  }
}

/** `builtInNames` are the server's own alarms, whose names no rule may take. */
export function readRules(source: RuleSource, builtInNames: readonly string[]): AlarmRule[] {
  const rules: AlarmRule[] = [];
  const names = new Set([...builtInNames, ...METHOD_NAMES].map((name) => name.toLowerCase()));
  const groups = new Set<string>();

  function add(keys: KeyPath, rule: AlarmRule): void {
    const name = rule.name.toLowerCase();
    const taken = groups.has(name) ? name : [name, ...ancestorsOf(name)].find((each) => names.has(each));
    if (taken) throw source.error(keys, `alarm ${rule.name}: the name "${taken}" is taken`);
    if (rules.push(rule) > MAX_RULES) throw source.error(keys, `there may be at most ${MAX_RULES} alarm rules`);
    names.add(name);
    for (const group of ancestorsOf(name)) groups.add(group);
  }

  function visit(keys: string[], entry: unknown): void {
    const name = keys.map(dotted).join(".");
    if (!isRecord(entry))
      throw source.error(keys, `${name || "this"} is neither an alarm rule nor a mapping of names to rules`);
    const isText = (field: string): boolean => typeof childOf(entry, field) === "string";
    if (keys.length > 0 && (source.tagAt(keys) || isText("type") || isText("dp")))
      add(keys, readRule(source, keys, name, entry));
    else for (const [key, child] of Object.entries(entry)) visit([...keys, key], child);
  }

  visit([], source.data ?? {});
  return rules;
}

/** Throws for the first rule whose input is no variable of the right type. It gives each path the node's letter case. */
export function bindRules(rules: readonly AlarmRule[], variables: readonly VariableSpec[], freePrefix?: string): void {
  const readable = new Map(variables.filter(({ access }) => access !== "Write").map((node) => [node.path, node]));
  const paths = [...readable.keys()];
  for (const rule of rules) {
    const node = readable.get(rule.input) ?? readable.get(matchIgnoringCase(rule.input, paths) ?? "");
    if (node && !rule.type.takes(node.type))
      throw rule.inputError(`it needs ${rule.type.needs}, and ${node.path} is a ${node.type}`);
    if (node) rule.input = node.path;
    else if (freePrefix && rule.input.toLowerCase().startsWith(freePrefix))
      rule.input = freePrefix + rule.input.slice(freePrefix.length);
    else throw rule.inputError(`there is no node ${rule.input} to read${suggestion(rule.input, paths)}`);
  }
}
