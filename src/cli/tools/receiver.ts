import { UserError } from "../../base/errors.js";
import { loggerFrom, SEVERITY } from "../../base/logger.js";
import { describeShape, PIXEL_TYPE_NAMES, type PixelType } from "../../base/pixels.js";
import { z } from "../../base/zod.js";
import { stopIdleCollections } from "../../engine/main/garbage.js";
import type { ReceptionReport } from "../../receiver/reception.js";
import { type ReceptionJob, receiveOnThread } from "../../receiver/reception-thread.js";
import { type Score, Scoreboard } from "../../receiver/scoreboard.js";
import { RECEIVER_PARAMS } from "../../rtms/stream-params.js";
import { addParamOptions, addSchedulingOptions, type SchedulingFlags, schemaOption } from "../program/options.js";
import { createProgram, execute, type Program, UsageError } from "../program/program.js";
import { showProgressLine } from "../program/progress.js";
import { locate, type Output, type Surroundings } from "../program/surroundings.js";

const PROGRESS_PERIOD_MS = 500;

interface Flags extends SchedulingFlags {
  frames?: number;
  seconds?: number;
  timeout?: number;
  output?: string;
  overwrite?: boolean;
  width?: number;
  height?: number;
  type: PixelType;
  progress?: boolean;
  json?: boolean;
}

const count = z.int().min(1).optional();
const duration = z.number().positive().optional();

function describeLosses({ incomplete, missed, badPackets, otherTopicPackets, otherSenderPackets }: Score): string {
  const rival = otherSenderPackets > 0 ? `, ${otherSenderPackets} packets of another sender` : "";
  const foreign = otherTopicPackets > 0 ? `, ${otherTopicPackets} packets of other topics (see --topic-id)` : "";
  return `${incomplete} incomplete, ${missed} missed, ${badPackets} bad packets${foreign}${rival}`;
}

function summarise(report: ReceptionReport): string {
  const { frames, seconds, gbps, latencyUs } = report;
  const latency = `latency ${latencyUs.p50} us median, ${latencyUs.p99} p99, ${latencyUs.max} max`;
  return `${frames} frames in ${seconds.toFixed(3)} s, ${gbps.toFixed(3)} Gb/s; ${describeLosses(report)}; ${latency}`;
}

function showProgress(output: Output, board: Scoreboard): NodeJS.Timeout {
  let shown = board.score;
  return setInterval(() => {
    const { score, lastShape } = board;
    // The time runs from the first frame, so that one does not count.
    const seconds = score.seconds - shown.seconds;
    const rateHz = seconds > 0 ? (score.frames - Math.max(1, shown.frames)) / seconds : 0;
    const frames = `${score.frames} frames${lastShape ? ` of ${describeShape(lastShape)}` : ""}`;
    showProgressLine(output, `${frames}, ${rateHz.toFixed(1)} Hz; ${describeLosses(score)}`);
    shown = score;
  }, PROGRESS_PERIOD_MS);
}

function jobOf(flags: Flags, streamParams: () => ReceptionJob["stream"], surroundings: Surroundings): ReceptionJob {
  const { frames, seconds, output, width, height, priority, busyWait } = flags;
  if ((width === undefined) !== (height === undefined)) throw new UsageError("--width and --height go together");
  return {
    stream: streamParams(),
    shape: width && height ? { width, height, pixelType: flags.type } : undefined,
    output:
      output === undefined ? undefined : { path: locate(surroundings, output), overwrite: flags.overwrite === true },
    frames,
    seconds,
    timeoutSeconds: flags.timeout,
    cpu: flags.cpus?.[0],
    priority,
    busyWait,
    warmsUp: flags.warmUp,
  };
}

async function receive(program: Program, job: ReceptionJob, flags: Flags): Promise<void> {
  const { stderr, interrupted, ownsProcess } = program.surroundings;
  const log = loggerFrom((severity, message) => {
    if (SEVERITY[severity] < SEVERITY.info) return;
    showProgressLine(stderr, "");
    program.warn(message);
  });
  const board = new Scoreboard();
  if (ownsProcess) stopIdleCollections();
  void interrupted().then(() => board.stop());
  const progress = flags.progress || stderr.isTTY ? showProgress(stderr, board) : undefined;
  const report = await receiveOnThread(job, board, log).finally(() => {
    clearInterval(progress);
    showProgressLine(stderr, "");
  });
  program.print(flags.json ? JSON.stringify(report) : summarise(report));
  if (job.frames !== undefined && report.frames < job.frames)
    throw new UserError(`only ${report.frames} of ${job.frames} frames came`);
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram("fgfRecv", "Receives an RTMS stream, reports on it, and saves it", surroundings);
  const streamParams = addParamOptions(program, RECEIVER_PARAMS, { address: "-a", port: "-p", netif: "-n" });
  addSchedulingOptions(program)
    .addOption(schemaOption("--frames <n>", count.describe("End after this many whole frames; fail with fewer")))
    .addOption(schemaOption("--seconds <s>", duration.describe("End this long after the first frame")))
    .addOption(
      schemaOption(
        "--timeout <s>",
        duration.describe("End after this long with nothing that could make a whole frame"),
      ),
    )
    .option("-o, --output <file>", "Save the frames as a FITS cube")
    .option("--overwrite", "Replace that file if it exists")
    .addOption(
      schemaOption("--width <n>", count.describe("Width of the frames, for a stream whose leaders have no geometry")),
    )
    .addOption(schemaOption("--height <n>", count.describe("Height of such a stream's frames")))
    .addOption(
      schemaOption(
        "--type <type>",
        z
          .enum(PIXEL_TYPE_NAMES)
          .default("uint16")
          .describe(`Their pixel type: ${PIXEL_TYPE_NAMES.join(", ")}`),
      ),
    )
    .option("--progress", "Show rate and losses as they come, even without a terminal")
    .option("--json", "End with one JSON object on standard output")
    .action((flags: Flags) => receive(program, jobOf(flags, streamParams, surroundings), flags));
  return execute(program, argv);
}
