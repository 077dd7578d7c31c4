import { parseJsonInput } from "../base/input/json.js";
import { VERSION } from "../base/package.js";
import { z } from "../base/zod.js";
import { stdSpecs } from "../opcua/namespace/built-in.js";
import type { LiveMethod, LiveVariable, MethodBinding } from "../opcua/namespace/nodes.js";
import type { Logging } from "./logging.js";
import type { StateMachine } from "./state-machine.js";
import { CHEAP_QUERY, textMethod } from "./text-method.js";

const logInfo = z.object({ level: z.string(), logger: z.string().default("") });

/** The state as nodes, for a server whose namespace has no names of its own for it. */
export function stateNodes(machine: StateMachine<string>): LiveVariable[] {
  const variable = (name: string, description: string, read: () => string): LiveVariable => ({
    ...{ kind: "variable", path: `stat.${name}`, type: "String", access: "Read", value: "" },
    ...{ description, read },
  });
  return [
    variable("sState", "NotOperational or Operational", () => machine.status.split(";")[0]),
    variable("sSubstate", "Such as NotReady, Ready or Idle", () => machine.status.split(";")[1]),
    variable("sSystemErrorText", "Why the server is in Error", () => machine.errorText),
  ];
}

/** ESO's standard interface. */
export function stdMethods(machine: StateMachine<string>, logging: Logging, requestExit: () => void): LiveMethod[] {
  const bindings: Record<string, MethodBinding> = {
    "std.Init": textMethod(() => machine.init()),
    "std.Enable": textMethod(() => machine.enable()),
    "std.Disable": textMethod(() => machine.disable()),
    "std.Reset": textMethod(() => machine.reset()),
    "std.Stop": textMethod(() => machine.stop()),
    "std.Exit": textMethod(requestExit),
    "std.GetState": textMethod(() => machine.status, CHEAP_QUERY),
    "std.GetStatus": textMethod(() => machine.status, CHEAP_QUERY),
    "std.GetVersion": textMethod(() => VERSION, CHEAP_QUERY),
    "std.GetLogLevel": textMethod((logger) => logging.levelsOf(logger), CHEAP_QUERY),
    "std.SetLogLevel": textMethod((info) => {
      const { level, logger } = parseJsonInput(logInfo, info);
      logging.setLevel(level, logger);
    }),
  };
  return stdSpecs().map((spec) => ({ ...spec, ...bindings[spec.path] }));
}
