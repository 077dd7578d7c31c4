// Kills a recording camera again and again. Each next start has to bring back every frame that had been reported.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { RecStatus } from "../../../src/base/protocol/rec-status.js";
import { Dice } from "../../fuzz/dice.js";
import { judgeFiles } from "../files.js";
import type { SoakLog } from "../log.js";
import { writePattern } from "../pattern.js";
import { recorderConfig, Subject } from "../subject.js";

/** The outside tools take a while to start, so they judge the files of this many kills at once. */
const KILLS_IN_A_BATCH = 25;
const LONGEST_LIFE_MS = 300;

/** Returns the last status that the camera gave before it was killed. */
async function recordUntilKilled(dice: Dice, { client, child }: Subject, id: string): Promise<RecStatus> {
  await client.set({
    "pipe.main.fits.format": dice.pick(["Cube", "Cube", "MEF", "Single"]),
    "pipe.main.fits.max_size": dice.pick([0, 0, 0.3]),
  });
  const call = async (method: string, input: string): Promise<RecStatus> =>
    JSON.parse(String(await client.call(`rec.${method}`, input)));
  // With a length, the kill may also meet a file that is being closed.
  let status = await call("RecStart", JSON.stringify({ id, nbOfFrames: dice.pick([0, dice.integer(1, 300)]) }));
  const killed = sleep(dice.uniform(0, LONGEST_LIFE_MS)).then(() => child.stop("SIGKILL"));
  for (;;) {
    const next = await Promise.race([call("RecStatus", id).catch(() => undefined), killed]);
    if (typeof next !== "object") break;
    status = next;
  }
  await killed;
  await client.close().catch(() => {});
  return status;
}

export async function killRecordings(kills: number, seed: number, log: SoakLog, folder: string): Promise<void> {
  const config = recorderConfig(writePattern(join(folder, "cube.fits")));
  const reported = new Map<string, number>();
  for (let kill = 0; log.faults.length === 0; kill++) {
    const subject = await Subject.start(config, folder, folder, seed);
    if (kill > 0 && (kill % KILLS_IN_A_BATCH === 0 || kill === kills)) {
      const frameCounts = [...judgeFiles(log, [subject.dataRoot])];
      for (const [id, frames] of reported) {
        const found = frameCounts.reduce((sum, [path, count]) => sum + (basename(path).startsWith(id) ? count : 0), 0);
        log.expect(found >= frames, `${id} had reported ${frames} frames, and ${found} are left`);
      }
      reported.clear();
    }
    if (kill === kills) return void (await Promise.all([subject.client.close(), subject.child.stop()]));
    const id = `k${kill}x`;
    const { framesProcessed } = await recordUntilKilled(Dice.forCase("kill", seed, kill), subject, id);
    reported.set(id, framesProcessed);
    log.note(`${id} was killed after ${framesProcessed} frames`);
    log.expectNoBugIn(subject.child.stderr, `the log of ${id}`);
    log.count("kills");
    log.count("frames reported before a kill", framesProcessed);
    const names = readdirSync(subject.dataRoot, { recursive: true, encoding: "utf8" });
    if (names.some((name) => name.includes(id) && !name.endsWith(".fits")))
      log.count("kills that left a file to recover");
  }
}
