import { InvalidArgumentError } from "commander";
import { UserError } from "../../base/errors.js";
import { parseIsoTime } from "../../base/input/iso-time.js";
import { describeBytes } from "../../base/pixels.js";
import type { RecFiles, RecStatus, RecWaitStatus } from "../../base/protocol/rec-status.js";
import { z } from "../../base/zod.js";
import type { KeywordInput } from "../../fits/keywords.js";
import type { CameraClient } from "../../opcua/client/client.js";
import { collecting } from "../commands/client-options.js";
import type { ClientTools } from "../commands/client-output.js";
import { keywordFrom } from "../commands/keywords.js";
import { schemaOption } from "../program/options.js";
import type { Program } from "../program/program.js";
import { progressBar, showProgressLine } from "../program/progress.js";
import type { Surroundings } from "../program/surroundings.js";

interface RecordFlags {
  frames?: number;
  id?: string;
  seconds?: number;
  at?: number;
  publisher?: string[];
  keyword?: KeywordInput[];
}

function parseTime(text: string): number {
  const seconds = parseIsoTime(text);
  if (seconds === undefined) throw new InvalidArgumentError("Give a time such as 2030-01-31T23:59:00.5");
  return seconds;
}

function describeProgress(
  { framesProcessed: done, framesRemaining, remainingTime, sizeRecorded, framesSkipped, framesLost }: RecStatus,
  seconds: number | undefined,
): string {
  const missing = framesSkipped + framesLost > 0 ? `, ${framesSkipped + framesLost} missing` : "";
  if (seconds && framesRemaining === 0) {
    const outlook = done === 0 ? "waiting for frames" : `${Math.ceil(remainingTime)} s left`;
    return `${progressBar(Math.max(0, 1 - remainingTime / seconds))} ${done} frames, ${describeBytes(sizeRecorded)}${missing}, ${outlook}`;
  }
  if (framesRemaining === 0) return `${done} frames, ${describeBytes(sizeRecorded)}${missing}; Ctrl-C stops`;
  const total = done + framesRemaining;
  const outlook = done === 0 ? "waiting for frames" : `${Math.ceil(remainingTime)} s left`;
  return `${progressBar(done / total)} ${done} of ${total} frames, ${describeBytes(sizeRecorded)}${missing}, ${outlook}`;
}

/** Records until the recording ends, the acquisition does, or the user interrupts it. Returns the last status. */
async function record(
  camera: CameraClient,
  properties: { seconds?: number },
  { stderr, interrupted }: Surroundings,
): Promise<RecStatus> {
  const call = async <Result>(method: string, ...inputs: string[]): Promise<Result> =>
    JSON.parse(String((await camera.call(`rec.${method}`, ...inputs))[0]));
  let isInterrupted = false;
  void interrupted().then(() => (isInterrupted = true));
  let status = await call<RecStatus>("RecStart", JSON.stringify(properties));
  // A server that pages through the files can also leave them out of each poll.
  const pages = camera.paths("method").includes("rec.RecFiles");
  const wait = JSON.stringify({ timeout: stderr.isTTY ? 0.25 : 1, files: pages ? false : undefined });
  // Where the server can be told which recording to stop, another client's that follows at once is safe.
  const stop = await camera.describe("rec.RecStop");
  const stopInputs = stop.kind === "method" && stop.inputs.length > 0 ? [status.id] : [];
  while (status.status === "Active") {
    showProgressLine(stderr, describeProgress(status, properties.seconds));
    // A stop is refused if the recording has just ended by itself.
    if (isInterrupted || status.starved) await call("RecStop", ...stopInputs).catch(() => {});
    const { recStatus } = await call<RecWaitStatus>("RecWait", wait);
    status = recStatus.id === status.id ? recStatus : await call("RecStatus", status.id);
  }
  showProgressLine(stderr, "");
  if (!status.dpFilesCut) return status;
  const dpFiles: string[] = [];
  for (let total = 1; dpFiles.length < total; ) {
    const page = await call<RecFiles>("RecFiles", JSON.stringify({ id: status.id, offset: dpFiles.length }));
    dpFiles.push(...page.files);
    total = page.total;
  }
  return { ...status, dpFiles, dpFilesCut: false };
}

/** One that had no set length is meant to be stopped. */
function checkOutcome({ status, info, framesProcessed, framesRemaining }: RecStatus, isTimed: boolean): void {
  if (status === "Completed" || (status === "Stopped" && framesRemaining === 0 && !isTimed)) return;
  const count = framesRemaining > 0 ? `${framesProcessed} of ${framesProcessed + framesRemaining}` : framesProcessed;
  throw new UserError(`the recording is ${status} after ${count} frames${info ? `: ${info}` : ""}`);
}

export function addRecordCommand(program: Program, { withServer, print }: ClientTools): void {
  program
    .command("record")
    .description("Record to FITS on the camera's host, and print the files' paths")
    .addOption(
      schemaOption("--frames <n>", z.int().min(1).optional().describe("By default nb_of_frames, or until Ctrl-C")),
    )
    .option("--id <name>", "The recording's id, with which its files' names begin")
    .addOption(schemaOption("--seconds <s>", z.number().positive().optional().describe("Record for so long")))
    .option("--at <time>", "Begin at this ISO 8601 time, UTC unless it says otherwise", parseTime)
    .option("--publisher <name>", "Record with this publisher alone; may be repeated", collecting(String))
    .option("--keyword <name=value>", "Add a FITS keyword; may be repeated", collecting(keywordFrom))
    .action(({ frames, id, seconds, at, publisher, keyword }: RecordFlags) =>
      withServer(async (camera) => {
        if (at !== undefined && at < Date.now() / 1000)
          program.warn("that time has passed, so the recording begins now");
        const properties = { id, nbOfFrames: frames, seconds, absTime: at, publishers: publisher, keywords: keyword };
        const status = await record(camera, properties, program.surroundings);
        print(status, status.dpFiles.join("\n"));
        checkOutcome(status, seconds !== undefined);
        if (status.info) program.warn(status.info);
      }),
    );
}
