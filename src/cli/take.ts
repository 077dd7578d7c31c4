import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../base/errors.js";
import type { ActionStatus } from "../base/protocol/actions.js";
import type { CameraClient } from "../opcua/client/client.js";
import { nameOf, parentOf } from "../opcua/namespace/nodes.js";
import type { Value } from "../opcua/namespace/values.js";
import { progressBar, showProgressLine } from "./program.js";

const POLL_MS = 100;

export const CALIBRATIONS = { dark: "TakeDark", flat: "TakeFlat", reference: "TakeReference" } as const;

/** The path of the stage that has this action. `wanted` is PIPELINE.STAGE, or the stage's name alone. */
export function stageWith(camera: CameraClient, action: string, wanted: string | undefined): string {
  const methods = camera.paths("method").filter((path) => path.startsWith("pipe.") && nameOf(path) === action);
  const stages = methods.map((path) => parentOf(path).slice("pipe.".length));
  const chosen = stages.filter((stage) => wanted === undefined || wanted === stage || wanted === nameOf(stage));
  if (chosen.length === 1) return `pipe.${chosen[0]}`;
  if (stages.length === 0) {
    const recipe = action === CALIBRATIONS.reference ? "shack_hartmann" : "calibrate";
    throw new UserError(`no stage has the action ${action}; add the recipe ${recipe} to a pipeline`);
  }
  const problem = chosen.length > 1 ? `several stages have ${action}` : `${wanted} is no stage that has ${action}`;
  throw new UserError(`${problem}; give --stage ${stages.join(" or ")}`);
}

/** Runs an action that needs frames until it ends, or cancels it when `interrupt` settles. Returns its result. */
export async function take(
  camera: CameraClient,
  stage: string,
  action: string,
  inputs: Value[],
  interrupt: Promise<void>,
): Promise<string> {
  let isInterrupted = false;
  void interrupt.then(() => (isInterrupted = true));
  await camera.call(`${stage}.${action}`, ...inputs);
  const paths = ["action", "action_status", "action_progress", "action_result"].map((name) => `${stage}.${name}`);
  for (; ; await sleep(POLL_MS)) {
    const values = await camera.getAll(paths);
    const [name, status, progress, result] = paths.map((path) => values[path]) as [
      string,
      ActionStatus,
      number,
      string,
    ];
    const outlook =
      progress === 0 ? "waiting for frames" : progress === 1 ? "combining" : `${Math.floor(100 * progress)} %`;
    showProgressLine(status === "Running" ? `${progressBar(progress)} ${outlook}` : "");
    if (name !== action) throw new UserError(`${action} was ended by a Reset, or followed by another client's action`);
    if (status === "Done") return result;
    if (status !== "Running")
      throw new UserError(status === "Failed" ? `${action} failed: ${result}` : `${action} was cancelled`);
    // The cancel is refused if the action has just ended by itself.
    if (isInterrupted) await camera.call(`${stage}.CancelAction`).catch(() => {});
  }
}
