import { parseJsonInput } from "../../base/input/json.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import type { MethodBinding } from "../../opcua/namespace/nodes.js";
import type { Logging } from "../../service/logging.js";
import { CHEAP_QUERY, COSTLY_QUERY, type TextAction, textMethod, waitingMethod } from "../../service/text-method.js";
import type { Controller } from "../controller.js";
import type { Needs, NoteChange } from "../core.js";
import { type ExposureParts, expose } from "../recording/expose.js";
import { describeFiles, ForgottenRecordings, forClient, pageOfFiles } from "../recording/file-list.js";
import {
  describeFilesSpec,
  exposeProperties,
  recFilesSpec,
  recProperties,
  recStatusSpec,
  recWaitSpec,
} from "../recording/requests.js";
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

type Bindings = Record<string, MethodBinding>;

/** ENVision's own methods, by path. Those of `std` are the service's. */
export function commandBindings(
  controller: Pick<Controller, "reset" | "setup" | "start" | "stop">,
  logging: Logging,
): Bindings {
  return {
    Reset: statusMethod(() => controller.reset()),
    Setup: statusMethod(() => controller.setup()),
    Start: statusMethod((time) => controller.start(time)),
    Stop: statusMethod(() => controller.stop()),
    SetLogLevel: statusMethod((level, logger) => logging.setLevel(level, logger)),
    GetLoggers: textMethod(() => logging.names.join(","), CHEAP_QUERY),
  };
}

export function recordingBindings(parts: ExposureParts): Bindings {
  const { camera, recorder, values } = parts;
  const forgotten = new ForgottenRecordings();
  return {
    "rec.RecStart": recMethod((json) => startRecording(camera, recorder, values, parseJsonInput(recProperties, json))),
    "rec.Expose": recMethod((json) => expose(parts, parseJsonInput(exposeProperties, json))),
    "rec.RecStop": recMethod(async (id) => (recorder.hasEnded(id) ? recorder.status(id) : recorder.stop())),
    "rec.RecAbort": textMethod((id) => (recorder.hasEnded(id) ? recorder.discard(id) : recorder.abort())),
    "rec.RecPause": recMethod(() => recorder.setPaused(true)),
    "rec.RecContinue": recMethod(() => recorder.setPaused(false)),
    "rec.RecStatus": textMethod((text) => {
      // No id begins with a brace.
      const { id, files } = text.startsWith("{") ? parseJsonInput(recStatusSpec, text) : { id: text, files: true };
      return forClient(recorder.status(id), files);
    }, CHEAP_QUERY),
    "rec.RecWait": waitingMethod(async (hangUp, json) => {
      const { id, timeout, files } = parseJsonInput(recWaitSpec, json);
      const { status, recStatus } = await recorder.wait(timeout, id, hangUp);
      return { status, recStatus: forClient(recStatus, files) };
    }),
    "rec.RecFiles": textMethod((json) => {
      const { id, offset } = parseJsonInput(recFilesSpec, json);
      return pageOfFiles(recorder.status(id), offset);
    }, CHEAP_QUERY),
    "rec.DescribeFiles": textMethod((json) => {
      const { id, offset, since } = parseJsonInput(describeFilesSpec, json);
      if (since !== undefined && !recorder.knows(id)) {
        // Only an initialisation recovers what a crash has left.
        camera.machine.require();
        return forgotten.describe(id, offset, since, camera.settings.dataRoot);
      }
      const status = recorder.status(id);
      return describeFiles(status, offset, camera.settings.dataRoot, recorder.filesWrittenAfter(status));
    }, COSTLY_QUERY),
    "rec.UpdateKeywords": recMethod((id, json) => recorder.updateKeywords(id, json)),
  };
}

export function deviceBindings(camera: Needs<"device">, noteChange: NoteChange): Bindings {
  return {
    "device.List": textMethod(() => camera.device.acquisition.call("scan"), COSTLY_QUERY),
    "device.Read": textMethod(async (name) => String(await camera.device.acquisition.call("read", name)), COSTLY_QUERY),
    "device.Write": textMethod((name, value) => camera.device.write("write", name, value).then(noteChange)),
  };
}
