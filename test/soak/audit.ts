// What has to hold whenever the commands and the faults pause.
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { RecStatus } from "../../src/base/protocol/rec-status.js";
import type { SoakLog } from "./log.js";
import type { Subject } from "./subject.js";

const OUTCOMES = ["frames", "skipped", "failed", "consumed", "queued"];
const POLL_MS = 20;

export async function auditCounters(log: SoakLog, { name, client, stages }: Subject): Promise<void> {
  const paths = stages.flatMap(({ path }) => OUTCOMES.map((outcome) => `pipe.${path}.${outcome}`));
  const counts = await client.getAll(["stat.nTotalFrameCounter", ...paths]);
  for (const { path, feeder } of stages) {
    const fed = counts[feeder ? `pipe.${feeder}.frames` : "stat.nTotalFrameCounter"];
    const outcomes = OUTCOMES.map((outcome) => Number(counts[`pipe.${path}.${outcome}`]));
    const sum = outcomes.reduce((total, count) => total + count);
    log.expect(sum === fed, `${name}'s ${path} got ${fed} frames, and accounts for ${outcomes.join(" + ")}`);
  }
}

/** `frameCounts` has the files of the subject's data root. */
export async function auditRecordings(log: SoakLog, subject: Subject, frameCounts: Map<string, number>): Promise<void> {
  for (const id of subject.recordingIds.splice(0)) {
    const recording: RecStatus = JSON.parse(String(await subject.client.call("rec.RecStatus", id)));
    const { status, info, framesProcessed, dpFiles } = recording;
    const files = [...frameCounts.keys()].filter((path) => basename(path).startsWith(id));
    const frames = files.reduce((sum, path) => sum + (frameCounts.get(path) as number), 0);
    const holds = {
      Active: false,
      Aborted: files.length === 0,
      // A file that a killed worker left unfinished is recovered later, perhaps with a frame that was never counted.
      Failed: frames >= framesProcessed || info.includes("aborted"),
      Completed: frames === framesProcessed && files.length === dpFiles.length,
      Stopped: frames === framesProcessed && files.length === dpFiles.length,
    }[status];
    const isListed = dpFiles.every((path) => frameCounts.has(path));
    log.expect(holds && isListed, `${frames} frames in ${files.length} files are left of ${JSON.stringify(recording)}`);
    log.count(`recordings ${status}`);
  }
}

/** After Start, frames have to pass every check again. */
export async function auditFlow(log: SoakLog, { name, client }: Subject): Promise<void> {
  const checked = async (): Promise<number> => Number(await client.get("pipe.main.check.frames"));
  const before = await checked();
  const flowing = async (): Promise<void> => {
    while (log.faults.length === 0 && (await checked()) === before) await sleep(POLL_MS);
  };
  await log.inTime(`the flow of frames in ${name}`, flowing());
}
