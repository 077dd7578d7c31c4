import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, Command, InvalidArgumentError } from "commander";
import { moduleOf, supervise } from "./supervisor.js";
import { TARGET_NAMES } from "./target.js";

const COMMAND = "npm run fuzz --";
const DEFAULT_SECONDS = 10;

interface Options {
  seed: number;
  from: number;
  seconds?: number;
  cases?: number;
  keep?: string;
}

function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It takes a whole number.");
}

const program = new Command(COMMAND)
  .addArgument(new Argument("[target...]", "By default, all").choices(TARGET_NAMES))
  .option("--seed <n>", "The same seed gives the same cases", wholeNumber, 1)
  .option("--seconds <s>", `For each target (default: ${DEFAULT_SECONDS}, or no limit with --cases)`, wholeNumber)
  .option("--cases <n>", "For each target", wholeNumber)
  .option("--from <n>", "The number of the first case", wholeNumber, 0)
  .option("--keep <dir>", "Leave the last case's files in this folder")
  .parse();
const {
  seed,
  from,
  cases,
  keep,
  seconds = cases === undefined ? DEFAULT_SECONDS : undefined,
} = program.opts<Options>();

const folder = keep ?? mkdtempSync(join(tmpdir(), "fgf-fuzz-"));
mkdirSync(folder, { recursive: true });
try {
  for (const name of program.args.length > 0 ? program.args : TARGET_NAMES) {
    const endCase = cases === undefined ? Number.MAX_SAFE_INTEGER : from + cases;
    const campaign = { module: moduleOf(name), seed, firstCase: from, endCase, seconds, folder };
    const { accepted, refused, faults, slowest } = await supervise(campaign);
    console.log(
      `${name}: ${accepted + refused + faults.length} cases, ${accepted} accepted, ${refused} refused, ` +
        `${faults.length} faults; case ${slowest.caseNumber} took longest, ${Math.round(slowest.tookMs)} ms`,
    );
    // Details follow a second colon, so this shows one case of each kind.
    const kinds = new Map(faults.toReversed().map((each) => [each.fault.split(":", 2).join(), each]));
    for (const { caseNumber, fault } of kinds.values()) {
      console.log(`  ${JSON.stringify(fault)}\n    ${COMMAND} ${name} --seed ${seed} --from ${caseNumber} --cases 1`);
      process.exitCode = 1;
    }
  }
} finally {
  if (keep === undefined) rmSync(folder, { recursive: true, force: true });
}
