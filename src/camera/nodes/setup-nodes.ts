import type { ArgumentSpec, LiveMethod } from "../../opcua/namespace/nodes.js";
import { CHEAP_QUERY, COSTLY_QUERY, type TextAction, textMethod, textMethodNode } from "../../service/text-method.js";
import type { Setups } from "../setups/setups.js";

const NAME: ArgumentSpec = { name: "name", type: "String", description: "The setup" };

export function setupNodes(setups: Setups): LiveMethod[] {
  const named = (method: string, description: string, action: TextAction, traits = {}): LiveMethod =>
    textMethodNode(`setups.${method}`, description, [NAME], textMethod(action, traits));
  const list = textMethod(() => setups.store.list(), CHEAP_QUERY);
  return [
    named("Save", "Stores the values in force, and gives the file's path", (name) => setups.save(name)),
    named("Load", "Puts a setup in force, whole or not at all", (name) => setups.load(name)),
    named(
      "Diff",
      "Gives the values that differ from those in force, as JSON",
      (name) => setups.diff(name),
      COSTLY_QUERY,
    ),
    named("Delete", "Removes a setup's file", (name) => setups.store.delete(name)),
    textMethodNode("setups.List", "Gives the names and times of the setups, as JSON", [], list),
  ];
}
