import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { messageOf, UserError } from "../../base/errors.js";
import { readTextFile } from "../../base/input/text-file.js";
import { oneLine } from "../../base/logger.js";
import { describeBytes } from "../../base/pixels.js";
import { deliver, exists, publish } from "../../daq/files.js";
import { fileNameOf, parseProductSpecification, SPECIFICATION_LIMITS } from "../../daq/merge/specification.js";
import { mergeOnThread } from "../../daq/merge/thread.js";
import { createProgram, execute, type Program } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";

interface Flags {
  root?: string;
  outfile?: string;
  dryRun?: boolean;
  json?: boolean;
  verbose: number;
}

function say(program: Program, type: "info" | "alert" | "result" | "error", message: string, more = {}): void {
  const { json, verbose } = program.opts<Flags>();
  if (type === "info" && verbose === 0) return;
  if (json) program.print(JSON.stringify({ type, timestamp: Date.now() / 1000, message, ...more }));
  else if (type === "result") program.print(message);
  else if (type !== "error") program.warn(oneLine(message));
}

async function merge(program: Program, given: string, flags: Flags): Promise<void> {
  const { surroundings } = program;
  const file = given === "-" ? undefined : locate(surroundings, given);
  const { characters } = SPECIFICATION_LIMITS;
  const product = parseProductSpecification(
    file === undefined ? surroundings.readInput(characters) : readTextFile(file, characters),
  );
  const root = resolve(surroundings.cwd, flags.root ?? (file && statSync(file).isFile() ? dirname(given) : "."));
  const path = resolve(root, flags.outfile ?? fileNameOf(product));
  if (await exists(path)) throw new UserError(`${path} exists already, and is not overwritten`);
  say(program, "info", `merging ${product.sources.length} sources`);
  const draft = flags.dryRun ? undefined : `${path}.${randomBytes(4).toString("hex")}.part`;
  const interruption = new AbortController();
  void surroundings.interrupted().then(() => interruption.abort());
  try {
    const report = await mergeOnThread(
      { specification: product, root, fileName: basename(path), draft },
      interruption.signal,
    );
    for (const warning of report.warnings) say(program, "alert", warning);
    say(program, "info", `the product has ${report.hdus} HDUs and ${describeBytes(report.bytes)}`);
    if (!draft) return say(program, "result", `${path} can be made`, { ...report, dryRun: true });
    await publish(draft, path);
    say(program, "result", path, report);
  } finally {
    if (draft) await rm(draft, { force: true });
  }
  for (const folder of product.receivers) await deliver(path, resolve(root, folder), product.fileId);
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram("daqDpmMerge", "Merges FITS files and keywords into one data product", surroundings)
    .argument("<specification>", "A data product specification in JSON, or - for standard input")
    .option("--root <dir>", "What relative paths start from; by default the specification's folder")
    .option("-o, --outfile <file>", "The product; by default <fileId>.fits")
    .option("--dry-run", "Read and check all the sources, and write nothing")
    .option("--json", "Print each message as a line of JSON")
    .option("-v, --verbose", "Say more", (_, level: number) => level + 1, 0);
  program.action((file: string, flags: Flags) =>
    merge(program, file, flags).catch((error) => {
      say(program, "error", messageOf(error));
      throw error;
    }),
  );
  return execute(program, argv);
}
