import { parseJsonInput } from "../../base/input/json.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import type { MethodBinding } from "../../opcua/namespace/nodes.js";
import { CHEAP_QUERY, COSTLY_QUERY, type TextAction, textMethod } from "../../service/text-method.js";
import type { Controller } from "../controller.js";
import { describeFiles, forClient, pageOfFiles } from "../recording/file-list.js";
import { recFilesSpec, recProperties, recStatusSpec, recWaitSpec } from "../recording/requests.js";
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

function recMethod(action: (...inputs: string[]) => Promise<RecStatus>): MethodBinding {
  return textMethod(async (...inputs) => forClient(await action(...inputs)));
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
    "rec.RecStart": recMethod((json) => startRecording(app, parseJsonInput(recProperties, json))),
    "rec.RecStop": recMethod(async (id) => (app.recorder.hasEnded(id) ? app.recorder.status(id) : app.recorder.stop())),
    "rec.RecAbort": textMethod((id) => (app.recorder.hasEnded(id) ? app.recorder.discard(id) : app.recorder.abort())),
    "rec.RecPause": recMethod(() => app.recorder.setPaused(true)),
    "rec.RecContinue": recMethod(() => app.recorder.setPaused(false)),
    "rec.RecStatus": textMethod((text) => {
      // No id begins with a brace.
      const { id, files } = text.startsWith("{") ? parseJsonInput(recStatusSpec, text) : { id: text, files: true };
      return forClient(app.recorder.status(id), files);
    }, CHEAP_QUERY),
    "rec.RecWait": textMethod(async (json) => {
      const { id, timeout, files } = parseJsonInput(recWaitSpec, json);
      const { status, recStatus } = await app.recorder.wait(timeout, id);
      return { status, recStatus: forClient(recStatus, files) };
    }, COSTLY_QUERY),
    "rec.RecFiles": textMethod((json) => {
      const { id, offset } = parseJsonInput(recFilesSpec, json);
      return pageOfFiles(app.recorder.status(id), offset);
    }, CHEAP_QUERY),
    "rec.DescribeFiles": textMethod((json) => {
      const { id, offset } = parseJsonInput(recFilesSpec, json);
      const status = app.recorder.status(id);
      return describeFiles(status, offset, app.settings.dataRoot, app.recorder.filesWrittenAfter(status));
    }, COSTLY_QUERY),
    "rec.UpdateKeywords": recMethod((id, json) => app.recorder.updateKeywords(id, json)),
    "device.List": textMethod(() => app.device.call("scan"), COSTLY_QUERY),
    "device.Read": textMethod(async (name) => String(await app.device.call("read", name)), COSTLY_QUERY),
    "device.Write": textMethod((name, value) => app.writeToDevice("write", name, value)),
  };
}
