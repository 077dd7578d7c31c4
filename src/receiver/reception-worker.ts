// The entry of fgfRecv's receiving thread.
import { parentPort, workerData } from "node:worker_threads";
import { loggerFrom } from "../base/logger.js";
import { applyScheduling } from "../base/scheduling.js";
import { Arena } from "../kernels/arena.js";
import { Latencies } from "./latencies.js";
import { Reception } from "./reception.js";
import type { ReceptionData, ReceptionMessage } from "./reception-thread.js";
import { Scoreboard } from "./scoreboard.js";
import { StreamFile } from "./stream-file.js";
import { warmUpReception } from "./warm-up.js";

const { job, cells }: ReceptionData = workerData;
const post = (message: ReceptionMessage): void => parentPort?.postMessage(message);
const log = loggerFrom((severity, line) => post({ severity, line }));
const arena = new Arena();
const file = job.output && new StreamFile(arena, job.output.path, job.output.overwrite);

await applyScheduling(job, log);
const parts = { arena, log, file, board: new Scoreboard(cells), latencies: new Latencies() };
// If the warm-up fails, the first frames are only slower.
if (job.warmsUp && job.stream.transport !== "dgram") await warmUpReception(job, parts).catch(() => {});
const report = await new Reception(job, parts).run().finally(() => {
  file?.close();
  for (const path of file?.savedPaths ?? []) log.info(`saved ${path}`);
});
post({ report });
