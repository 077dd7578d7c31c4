import { toJson } from "../base/input/json.js";
import type { ArgumentSpec, LiveMethod, MethodBinding } from "../opcua/namespace/nodes.js";

/** A method that changes nothing, but may keep a device or the server busy. */
export const COSTLY_QUERY = { isQuery: true };
/** A method that changes nothing and answers at once. */
export const CHEAP_QUERY = { isQuery: true, isOpenToObservers: true };

export type TextAction = (...inputs: string[]) => unknown;

/** A method in the style of ESO's interfaces: it takes strings, and answers with a string, JSON, or "OK" for nothing. */
export function textMethod(action: TextAction, traits: Omit<MethodBinding, "call"> = {}): MethodBinding {
  return { ...traits, call: async (inputs) => replyOf(await action(...inputs.map(String))) };
}

/** A text method that only waits for something. Its action is told when the client hangs up. */
export function waitingMethod(
  action: (hangUp: AbortSignal | undefined, ...inputs: string[]) => unknown,
): MethodBinding {
  return {
    ...COSTLY_QUERY,
    call: async (inputs, caller) => replyOf(await action(caller?.hangUp, ...inputs.map(String))),
  };
}

function replyOf(result: unknown): [string] {
  return [typeof result === "string" ? result : result === undefined || result === null ? "OK" : toJson(result)];
}

/** The node of a text method that no namespace file declares. */
export function textMethodNode(
  path: string,
  description: string,
  inputs: ArgumentSpec[],
  binding: MethodBinding,
): LiveMethod {
  return { kind: "method", path, description, inputs, outputs: [{ name: "result", type: "String" }], ...binding };
}
