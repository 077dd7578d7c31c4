import { cpus, release } from "node:os";
import { Argument, Command } from "commander";
import { recipes } from "./recipes.js";
import { recording } from "./recording.js";
import { formatTable, type Row } from "./rows.js";
import { throughput } from "./throughput.js";
import { timing } from "./timing.js";
import { viewers } from "./viewers.js";
import { workers } from "./workers.js";

const PARTS: Record<string, () => AsyncGenerator<Row>> = { throughput, timing, recipes, workers, recording, viewers };

const { args } = new Command("npm run bench --")
  .addArgument(new Argument("[part...]", "By default, all").choices(Object.keys(PARTS)))
  .parse();

const rows: Row[] = [];
for (const name of args.length > 0 ? args : Object.keys(PARTS)) {
  console.error(`measuring ${name}`);
  for await (const row of PARTS[name]()) rows.push(row);
}
console.log(`${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}\n`);
console.log(formatTable(rows));
process.exit();
