import { type Command, InvalidArgumentError } from "commander";
import { UserError } from "../../base/errors.js";
import { parseIsoTime } from "../../base/input/iso-time.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import { z } from "../../base/zod.js";
import type { KeywordInput } from "../../fits/keywords.js";
import type { ClientTools } from "../commands/client-output.js";
import { keywordFrom } from "../commands/keywords.js";
import { collecting, schemaOption } from "../program/options.js";
import type { Program } from "../program/program.js";
import { followRecording } from "./follow-recording.js";

interface RecordFlags {
  time?: number;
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

/** One that had no set length is meant to be stopped. */
function checkOutcome({ status, info, framesProcessed, framesRemaining }: RecStatus, isTimed: boolean): void {
  if (status === "Completed" || (status === "Stopped" && framesRemaining === 0 && !isTimed)) return;
  const count = framesRemaining > 0 ? `${framesProcessed} of ${framesProcessed + framesRemaining}` : framesProcessed;
  throw new UserError(`the recording is ${status} after ${count} frames${info ? `: ${info}` : ""}`);
}

function addRecordOptions(command: Command, framesHelp: string): Command {
  return command
    .addOption(schemaOption("--frames <n>", z.int().min(1).optional().describe(framesHelp)))
    .option("--id <name>", "The recording's id, with which its files' names begin")
    .addOption(schemaOption("--seconds <s>", z.number().positive().optional().describe("Record for so long")))
    .option("--at <time>", "Begin at this ISO 8601 time, UTC unless it says otherwise", parseTime)
    .option("--publisher <name>", "Record with this publisher alone; may be repeated", collecting(String))
    .option("--keyword <name=value>", "Add a FITS keyword; may be repeated", collecting(keywordFrom));
}

export function addRecordCommands(program: Program, { withServer, print }: ClientTools): void {
  const run = (
    method: "RecStart" | "Expose",
    { frames, at, publisher, keyword, ...rest }: RecordFlags,
  ): Promise<void> =>
    withServer(async (camera) => {
      if (at !== undefined && at < Date.now() / 1000) program.warn("that time has passed, so the recording begins now");
      const properties = { ...rest, nbOfFrames: frames, absTime: at, publishers: publisher, keywords: keyword };
      const status = await followRecording(camera, method, properties, program);
      print(status, status.dpFiles.join("\n"));
      checkOutcome(status, rest.seconds !== undefined);
      if (status.info) program.warn(status.info);
    });
  const record = program
    .command("record")
    .description("Record to FITS on the camera's host, and print the files' paths");
  addRecordOptions(record, "By default nb_of_frames, or until Ctrl-C").action((flags) => run("RecStart", flags));
  const expose = program
    .command("expose")
    .description("Take a fresh exposure, also from Idle, and print its file's path")
    .addOption(schemaOption("--time <s>", z.number().positive().optional().describe("By default the camera's own")));
  addRecordOptions(expose, "By default 1").action((flags) => run("Expose", flags));
}
