import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { messageOf } from "../../src/base/errors.js";
import { z } from "../../src/base/zod.js";
import { schemaOption } from "../../src/cli/program/options.js";
import { Disk, withOwnMounts } from "./faults/disk.js";
import { killRecordings } from "./faults/kills.js";
import { missingJudge } from "./files.js";
import { SoakLog } from "./log.js";
import { Soak } from "./soak.js";
import type { Subject } from "./subject.js";
import { UsageWatch } from "./usage.js";

const ROUND_MS = 8000;
const LOG_TAIL_CHARACTERS = 2000;

const program = new Command("npm run soak --")
  .addOption(schemaOption("--seconds <s>", z.number().min(1).max(86_400).default(600).describe("How long to go on")))
  .addOption(schemaOption("--seed <n>", z.int().default(1).describe("Decides the commands and the faults")))
  .addOption(schemaOption("--kills <n>", z.int().min(1).optional().describe("Only kill a recording camera, so often")))
  .parse();
const { seconds, seed, kills } = program.opts<{ seconds: number; seed: number; kills?: number }>();

if (!process.env.SOAK_HAS_OWN_MOUNTS) {
  const missing = missingJudge();
  if (missing) program.error(`the soak test needs the package ${missing}`);
  const [unshare, ...options] =
    withOwnMounts() ?? program.error("the soak test needs Linux, and root or user namespaces");
  const env = { ...process.env, SOAK_HAS_OWN_MOUNTS: "1" };
  process.exit(spawnSync(unshare, [...options, ...process.argv], { env, stdio: "inherit" }).status ?? 1);
}

const folder = mkdtempSync(join(tmpdir(), "fgf-soak-"));
const disk = new Disk(join(folder, "disk"));
process.on("SIGINT", () => process.exit(1));
process.on("exit", () => {
  disk.unmount();
  rmSync(folder, { recursive: true, force: true });
});

const log = new SoakLog();
let subjects: Subject[] = [];

async function runRounds(): Promise<void> {
  const soak = await Soak.start(seed, log, folder, disk);
  subjects = soak.subjects;
  const watches = subjects.map((subject) => new UsageWatch(subject));
  for (const endMs = performance.now() + 1000 * seconds; log.faults.length === 0 && performance.now() < endMs; ) {
    if (!log.tally.has("audits")) for (const watch of watches) await watch.sample();
    await soak.makeTrouble(Math.min(ROUND_MS, endMs - performance.now()));
    if (log.faults.length > 0) break;
    await soak.audit();
    for (const watch of watches) await watch.sample();
  }
  for (const watch of watches) console.log(watch.judge(log));
  if (log.faults.length === 0) await soak.close();
}

try {
  await (kills ? killRecordings(kills, seed, log, folder) : runRounds());
} catch (error) {
  log.faults.push(messageOf(error));
}

for (const [what, count] of [...log.tally].sort()) console.log(`${String(count).padStart(9)} ${what}`);
if (log.faults.length > 0) {
  console.error(`The last events:\n${log.lastEvents.join("\n")}`);
  for (const { name, child } of subjects)
    console.error(`The log of ${name}:\n${child.stderr.slice(-LOG_TAIL_CHARACTERS)}`);
  for (const fault of log.faults) console.error(`FAULT: ${fault}`);
}
console.log(`${log.faults.length} faults with seed ${seed}`);
process.exit(log.faults.length === 0 ? 0 : 1);
