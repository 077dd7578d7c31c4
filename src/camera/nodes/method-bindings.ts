import { parseJsonInput, toJson } from "../../base/input/json.js";
import { VERSION } from "../../base/package.js";
import { z } from "../../base/zod.js";
import type { MethodBinding } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { Controller } from "../controller.js";
import { recProperties, recWaitSpec } from "../recording/requests.js";
import { startRecording } from "../recording/start.js";
import { STATES } from "../states.js";

const SUCCESS = 0;
const REFUSED = 1;

const QUERY = /^(std\.Get|rec\.Rec(Status|Wait)|device\.(List|Read))/;

const logInfo = z.object({ level: z.string(), logger: z.string().default("") });

type Action = (...inputs: string[]) => unknown;

/** The ENVision methods that answer with a status. */
function statusActions(app: Controller): Record<string, Action> {
  return {
    Reset: () => app.reset(),
    Setup: () => app.setup(),
    Start: (time) => app.start(time),
    Stop: () => app.stop(),
    SetLogLevel: (level, logger) => app.logging.setLevel(level, logger),
  };
}

/** The methods that answer with a string, and refuse with a Bad status. A structure goes as JSON. */
function textActions(app: Controller): Record<string, Action> {
  return {
    GetLoggers: () => app.logging.names.join(","),
    "std.Init": () => app.init(),
    "std.Enable": () => app.enable(),
    "std.Disable": () => app.disable(),
    "std.Reset": () => app.reset("notReady"),
    "std.Stop": () => app.stop(true),
    "std.Exit": () => void app.emit("exitRequest"),
    "std.GetState": () => STATES[app.state].status,
    "std.GetStatus": () => STATES[app.state].status,
    "std.GetVersion": () => VERSION,
    "std.SetLogLevel": (info) => {
      const { level, logger } = parseJsonInput(logInfo, info);
      app.logging.setLevel(level, logger);
    },
    "rec.RecStart": (json) => startRecording(app, parseJsonInput(recProperties, json)),
    "rec.RecStop": () => app.recorder.stop(),
    "rec.RecAbort": () => app.recorder.abort(),
    "rec.RecPause": () => app.recorder.setPaused(true),
    "rec.RecContinue": () => app.recorder.setPaused(false),
    "rec.RecStatus": (id) => app.recorder.status(id),
    "rec.RecWait": (json) => app.recorder.wait(parseJsonInput(recWaitSpec, json).timeout),
    "rec.UpdateKeywords": (id, json) => app.recorder.updateKeywords(id, json),
    "device.List": () => app.device.call("scan"),
    "device.Read": async (name) => String(await app.device.call("read", name)),
    "device.Write": (name, value) => app.device.call("write", name, value),
  };
}

/** By the path of the standard node. */
export function methodBindings(app: Controller): Record<string, MethodBinding> {
  const bind = (
    actions: Record<string, Action>,
    toOutputs: (answer: Promise<unknown>) => Promise<Value[]>,
  ): [string, MethodBinding][] =>
    Object.entries(actions).map(([path, action]) => [
      path,
      {
        call: (inputs) =>
          toOutputs(app.answers.explainCall(path, () => action(...inputs.map(String)), QUERY.test(path))),
      },
    ]);
  return Object.fromEntries([
    ...bind(statusActions(app), (answer) =>
      answer.then(
        () => [SUCCESS],
        () => [REFUSED],
      ),
    ),
    ...bind(textActions(app), async (answer) => {
      const result = (await answer) ?? "OK";
      return [typeof result === "string" ? result : toJson(result)];
    }),
  ]);
}
