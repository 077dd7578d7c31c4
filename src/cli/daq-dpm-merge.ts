#!/usr/bin/env node
import { statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { messageOf, UserError } from "../base/errors.js";
import { oneLine } from "../base/logger.js";
import { describeBytes } from "../base/pixels.js";
import { deliver, exists, publish } from "../daq/files.js";
import { fileNameOf, readProductSpecification } from "../daq/merge/specification.js";
import { mergeOnThread } from "../daq/merge/thread.js";
import { interrupted } from "../service/lifetime.js";
import { createProgram, run } from "./program.js";

interface Flags {
  root?: string;
  outfile?: string;
  dryRun?: boolean;
  json?: boolean;
  verbose: number;
}

const program = createProgram("daqDpmMerge", "Merges FITS files and keywords into one data product")
  .argument("<specification>", "A data product specification in JSON, or - for standard input")
  .option("--root <dir>", "What relative paths start from; by default the specification's folder")
  .option("-o, --outfile <file>", "The product; by default <fileId>.fits")
  .option("--dry-run", "Read and check all the sources, and write nothing")
  .option("--json", "Print each message as a line of JSON")
  .option("-v, --verbose", "Say more", (_, level: number) => level + 1, 0);

function say(type: "info" | "alert" | "result" | "error", message: string, more = {}): void {
  const { json, verbose } = program.opts<Flags>();
  if (type === "info" && verbose === 0) return;
  if (json) console.log(JSON.stringify({ type, timestamp: Date.now() / 1000, message, ...more }));
  else if (type === "result") console.log(message);
  else if (type !== "error") console.error(`daqDpmMerge: ${oneLine(message)}`);
}

async function merge(file: string, flags: Flags): Promise<void> {
  const product = readProductSpecification(file);
  const root = resolve(flags.root ?? (file !== "-" && statSync(file).isFile() ? dirname(file) : "."));
  const path = resolve(root, flags.outfile ?? fileNameOf(product));
  if (await exists(path)) throw new UserError(`${path} exists already, and is not overwritten`);
  say("info", `merging ${product.sources.length} sources`);
  const draft = flags.dryRun ? undefined : `${path}.${process.pid}.part`;
  const interruption = new AbortController();
  void interrupted().then(() => interruption.abort());
  try {
    const report = await mergeOnThread(
      { specification: product, root, fileName: basename(path), draft },
      interruption.signal,
    );
    for (const warning of report.warnings) say("alert", warning);
    say("info", `the product has ${report.hdus} HDUs and ${describeBytes(report.bytes)}`);
    if (!draft) return say("result", `${path} can be made`, { ...report, dryRun: true });
    await publish(draft, path);
    say("result", path, report);
  } finally {
    if (draft) await rm(draft, { force: true });
  }
  for (const folder of product.receivers) await deliver(path, resolve(root, folder), product.fileId);
}

program.action((file: string, flags: Flags) =>
  merge(file, flags).catch((error) => {
    say("error", messageOf(error));
    throw error;
  }),
);

await run(program);
