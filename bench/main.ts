import { writeFileSync } from "node:fs";
import { cpus, release } from "node:os";
import { Argument, Command } from "commander";
import { messageOf } from "../src/base/errors.js";
import { killChildren } from "../src/testing/child.js";
import { clients } from "./clients.js";
import { control } from "./control.js";
import { daq } from "./daq.js";
import { farm } from "./farm.js";
import { latency } from "./latency.js";
import { measuring } from "./measuring.js";
import { memory } from "./memory.js";
import { recipes } from "./recipes.js";
import { recording } from "./recording.js";
import { type Plan, type Row, verdictOf } from "./rows.js";
import { sharedMemory } from "./shared-memory.js";
import { simulation } from "./simulation.js";
import { steady } from "./steady.js";
import { sustained } from "./sustained.js";
import { formatRows } from "./table.js";
import { throughput } from "./throughput.js";
import { timing } from "./timing.js";
import { viewers } from "./viewers.js";
import { wavefront } from "./wavefront.js";
import { workers } from "./workers.js";

const PARTS: Record<string, (plan: Plan) => AsyncGenerator<Row>> = {
  throughput,
  latency,
  sustained,
  steady,
  memory,
  control,
  timing,
  recipes,
  measuring,
  simulation,
  workers,
  recording,
  viewers,
  shm: sharedMemory,
  wavefront,
  clients,
  farm,
  daq,
};

const program = new Command("npm run bench --")
  .addArgument(new Argument("[part...]", "By default, all").choices(Object.keys(PARTS)))
  .option("--full", "Run the long rows at their whole length, and those that compare options")
  .option("--json <file>", "Write the rows there too, with the figure of every run")
  .parse();
const { full: isFull = false, json } = program.opts<{ full?: boolean; json?: string }>();

const rows: Row[] = [];
for (const name of program.args.length > 0 ? program.args : Object.keys(PARTS)) {
  console.error(`measuring ${name}, from ${process.uptime().toFixed()} s`);
  try {
    for await (const row of PARTS[name]({ isFull })) rows.push(row);
  } catch (error) {
    // The other parts may have taken half an hour.
    console.error(`${name} failed: ${messageOf(error)}`);
    process.exitCode = 1;
    await killChildren();
  }
}
const machine = `${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}`;
console.log(`${machine}\n\n${formatRows(rows)}`);
if (json) {
  const report = { machine, isFull, rows: rows.map((row) => ({ ...row, ...verdictOf(row) })) };
  writeFileSync(json, `${JSON.stringify(report, undefined, 2)}\n`);
}
process.exit();
