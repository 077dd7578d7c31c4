import { parseJsonInput } from "../../base/input/json.js";
import type { MethodBinding } from "../../opcua/namespace/nodes.js";
import { CHEAP_QUERY, COSTLY_QUERY, type TextAction, textMethod } from "../../service/text-method.js";
import type { Controller } from "../controller.js";
import { recProperties, recWaitSpec } from "../recording/requests.js";
import { startRecording } from "../recording/start.js";

const SUCCESS = 0;
const REFUSED = 1;

/** ENVision's own methods answer with a status, also when they refuse. */
function statusMethod(action: TextAction): MethodBinding {
  return {
    refusalOutputs: [REFUSED],
    async call(inputs) {
      await action(...inputs.map(String));
      return [SUCCESS];
    },
  };
}

/** The camera's standard methods, by path. Those of `std` are the service's. */
export function methodBindings(app: Controller): Record<string, MethodBinding> {
  return {
    Reset: statusMethod(() => app.reset()),
    Setup: statusMethod(() => app.setup()),
    Start: statusMethod((time) => app.start(time)),
    Stop: statusMethod(() => app.stop()),
    SetLogLevel: statusMethod((level, logger) => app.logging.setLevel(level, logger)),
    GetLoggers: textMethod(() => app.logging.names.join(","), CHEAP_QUERY),
    "rec.RecStart": textMethod((json) => startRecording(app, parseJsonInput(recProperties, json))),
    "rec.RecStop": textMethod(() => app.recorder.stop()),
    "rec.RecAbort": textMethod(() => app.recorder.abort()),
    "rec.RecPause": textMethod(() => app.recorder.setPaused(true)),
    "rec.RecContinue": textMethod(() => app.recorder.setPaused(false)),
    "rec.RecStatus": textMethod((id) => app.recorder.status(id), CHEAP_QUERY),
    "rec.RecWait": textMethod((json) => app.recorder.wait(parseJsonInput(recWaitSpec, json).timeout), COSTLY_QUERY),
    "rec.UpdateKeywords": textMethod((id, json) => app.recorder.updateKeywords(id, json)),
    "device.List": textMethod(() => app.device.call("scan"), COSTLY_QUERY),
    "device.Read": textMethod(async (name) => String(await app.device.call("read", name)), COSTLY_QUERY),
    "device.Write": textMethod((name, value) => app.device.call("write", name, value)),
  };
}
