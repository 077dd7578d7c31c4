import { setTimeout as sleep } from "node:timers/promises";
import { Argument } from "commander";
import { UserError } from "../../base/errors.js";
import { DEFAULT_CALIBRATION_FRAMES } from "../../base/protocol/actions.js";
import { z } from "../../base/zod.js";
import type { CameraClient } from "../../opcua/client/client.js";
import { nameOf, parentOf } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { ClientTools } from "../commands/client-output.js";
import { schemaOption } from "../program/options.js";
import { type Program, UsageError } from "../program/program.js";
import { progressBar, showProgressLine } from "../program/progress.js";
import type { Surroundings } from "../program/surroundings.js";

const POLL_MS = 100;

const CALIBRATIONS = { dark: "TakeDark", flat: "TakeFlat", reference: "TakeReference" } as const;

interface TakeFlags {
  frames: number;
  stage?: string;
  badPixels?: boolean;
}

/** The path of the stage that has this action. `wanted` is PIPELINE.STAGE, or the stage's name alone. */
function stageWith(camera: CameraClient, action: string, wanted: string | undefined): string {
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

/** Runs an action that needs frames until it ends, or cancels it when the user interrupts it. Returns its result. */
async function take(
  camera: CameraClient,
  stage: string,
  action: string,
  inputs: Value[],
  { stderr, interrupted }: Surroundings,
): Promise<string> {
  let isInterrupted = false;
  void interrupted().then(() => (isInterrupted = true));
  await camera.call(`${stage}.${action}`, ...inputs);
  const paths = ["action", "action_status", "action_progress", "action_result"].map((name) => `${stage}.${name}`);
  for (; ; await sleep(POLL_MS)) {
    const values = await camera.getAll(paths);
    const [name, status, share, result] = paths.map((path) => values[path]);
    const progress = Number(share);
    const outlook =
      progress === 0 ? "waiting for frames" : progress === 1 ? "combining" : `${Math.floor(100 * progress)} %`;
    showProgressLine(stderr, status === "Running" ? `${progressBar(progress)} ${outlook}` : "");
    if (name !== action) throw new UserError(`${action} was ended by a Reset, or followed by another client's action`);
    if (status === "Done") return String(result);
    if (status !== "Running")
      throw new UserError(status === "Failed" ? `${action} failed: ${result}` : `${action} was cancelled`);
    // The cancel is refused if the action has just ended by itself.
    if (isInterrupted) await camera.call(`${stage}.CancelAction`).catch(() => {});
  }
}

export function addTakeCommand(program: Program, { withServer, print }: ClientTools): void {
  program
    .command("take")
    .description("Combine frames into a calibration, put it in force, and print its path")
    .addArgument(new Argument("<kind>").choices(Object.keys(CALIBRATIONS)))
    .addOption(
      schemaOption("--frames <n>", z.int().min(1).default(DEFAULT_CALIBRATION_FRAMES).describe("Frames to combine")),
    )
    .option("--stage <pipeline.stage>", "The stage to calibrate, where several could be")
    .option("--bad-pixels", "With a dark, also make a map of the hot and cold pixels")
    .action((kind: keyof typeof CALIBRATIONS, { frames, stage, badPixels }: TakeFlags) => {
      if (badPixels && kind !== "dark") throw new UsageError("--bad-pixels goes only with a dark");
      return withServer(async (camera) => {
        const action = CALIBRATIONS[kind];
        const inputs = badPixels ? [frames, true] : [frames];
        const result = await take(camera, stageWith(camera, action, stage), action, inputs, program.surroundings);
        print({ files: result.split("\n") }, result);
      });
    });
}
