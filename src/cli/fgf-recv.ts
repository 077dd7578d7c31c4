#!/usr/bin/env node
import { z } from "zod";
import { UserError } from "../base/errors.js";
import { loggerFrom, SEVERITY } from "../base/logger.js";
import { describeShape, PIXEL_TYPE_NAMES, type PixelType } from "../base/pixels.js";
import { applyScheduling } from "../base/scheduling.js";
import { Arena } from "../kernels/arena.js";
import { Reception, type ReceptionReport } from "../receiver/reception.js";
import { StreamFile } from "../receiver/stream-file.js";
import { RECEIVER_PARAMS } from "../rtms/stream-params.js";
import { addParamOptions, addSchedulingOptions, type SchedulingFlags, schemaOption } from "./options.js";
import { createProgram, interrupted, run, showProgressLine, UsageError } from "./program.js";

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

const program = createProgram("fgfRecv", "Receives an RTMS stream, reports on it, and saves it");
const streamParams = addParamOptions(program, RECEIVER_PARAMS, { address: "-a", port: "-p", netif: "-n" });
addSchedulingOptions(program)
  .addOption(schemaOption("--frames <n>", count.describe("End after this many whole frames; fail with fewer")))
  .addOption(schemaOption("--seconds <s>", duration.describe("End this long after the first frame")))
  .addOption(schemaOption("--timeout <s>", duration.describe("End after this much silence")))
  .option("-o, --output <file>", "Save the frames as a FITS cube")
  .option("--overwrite", "Replace that file if it exists")
  .addOption(schemaOption("--width <n>", count.describe("For a stream whose leaders have no geometry")))
  .addOption(schemaOption("--height <n>", count.describe("Likewise")))
  .addOption(
    schemaOption(
      "--type <type>",
      z
        .enum(PIXEL_TYPE_NAMES)
        .default("uint16")
        .describe(`Likewise: ${PIXEL_TYPE_NAMES.join(", ")}`),
    ),
  )
  .option("--progress", "Show rate and losses as they come, even without a terminal")
  .option("--json", "End with one JSON object on standard output")
  .action(receive);

const log = loggerFrom((severity, message) => {
  if (SEVERITY[severity] < SEVERITY.info) return;
  showProgressLine("");
  console.error(`fgfRecv: ${message}`);
});

function describeLosses({ incomplete, missed, badPackets, otherTopicPackets }: ReceptionReport): string {
  const foreign = otherTopicPackets > 0 ? `, ${otherTopicPackets} packets of other topics (see --topic-id)` : "";
  return `${incomplete} incomplete, ${missed} missed, ${badPackets} bad packets${foreign}`;
}

function summarise(report: ReceptionReport): string {
  const { frames, seconds, gbps, latencyUs } = report;
  const latency = `latency ${latencyUs.p50} us median, ${latencyUs.p99} p99, ${latencyUs.max} max`;
  return `${frames} frames in ${seconds.toFixed(3)} s, ${gbps.toFixed(3)} Gb/s; ${describeLosses(report)}; ${latency}`;
}

function showProgress(reception: Reception): NodeJS.Timeout {
  let shown = reception.report;
  return setInterval(() => {
    const { report } = reception;
    const rateHz = (report.frames - shown.frames) / (report.seconds - shown.seconds) || 0;
    const shape = report.frames > 0 ? ` of ${describeShape(reception.lastShape)}` : "";
    const line = `${report.frames} frames${shape}, ${Number.isFinite(rateHz) ? rateHz.toFixed(1) : "?"} Hz; ${describeLosses(report)}`;
    showProgressLine(line);
    shown = report;
  }, PROGRESS_PERIOD_MS);
}

async function receive(flags: Flags): Promise<void> {
  const {
    frames,
    seconds,
    timeout: timeoutSeconds,
    output,
    width,
    height,
    type: pixelType,
    cpus,
    priority,
    busyWait,
  } = flags;
  if ((width === undefined) !== (height === undefined)) throw new UsageError("--width and --height go together");
  const arena = new Arena();
  const shape = width && height ? { width, height, pixelType } : undefined;
  const file = output === undefined ? undefined : new StreamFile(arena, output, flags.overwrite === true);
  const reception = new Reception({
    arena,
    log,
    stream: streamParams(),
    shape,
    file,
    frames,
    seconds,
    timeoutSeconds,
    busyWait,
  });
  void interrupted().then(() => reception.stop());
  let progress: NodeJS.Timeout | undefined;
  try {
    await applyScheduling({ cpu: cpus?.[0], priority }, log);
    await reception.open();
    log.info(`listening on ${reception.address}:${reception.receiver.port} (${reception.receiver.transport})`);
    if (flags.progress || process.stderr.isTTY) progress = showProgress(reception);
    await reception.run();
  } finally {
    clearInterval(progress);
    file?.close();
    for (const path of file?.savedPaths ?? []) log.info(`saved ${path}`);
  }
  const { report } = reception;
  showProgressLine("");
  console.log(flags.json ? JSON.stringify(report) : summarise(report));
  if (frames !== undefined && report.frames < frames)
    throw new UserError(`only ${report.frames} of ${frames} frames came`);
}

await run(program);
