// The child process. It runs cases until it is killed or has none left, and writes a line of JSON after each.
import { writeSync } from "node:fs";
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { Dice } from "./dice.js";
import type { Target, Verdict } from "./target.js";

export interface Assignment {
  /** The path of a target. Its file's name goes into each case's seed. */
  module: string;
  seed: number;
  firstCase: number;
  endCase: number;
  folder: string;
}

export type Progress = "ready" | { outcome: Verdict | { fault: string }; tookMs: number; peakBytes: number };

const { module, seed, firstCase, endCase, folder }: Assignment = JSON.parse(process.argv[2]);
const target: Target = (await import(pathToFileURL(module).href)).default;

/** Writes synchronously, because the line has to be out before a case that never returns. */
function report(progress: Progress): void {
  writeSync(1, `${JSON.stringify(progress)}\n`);
}

const inheritedKiB = process.resourceUsage().maxRSS;

/** Linux begins a process with its parent's peak, which says nothing of a case. */
function peakBytes(): number {
  const peakKiB = process.resourceUsage().maxRSS;
  return peakKiB > inheritedKiB ? peakKiB * 1024 : process.memoryUsage.rss();
}

report("ready");
for (let caseNumber = firstCase; caseNumber < endCase; caseNumber++) {
  const startMs = performance.now();
  let outcome: Verdict | { fault: string };
  try {
    outcome = await target(Dice.forCase(basename(module, ".js"), seed, caseNumber), folder);
  } catch (error) {
    outcome = { fault: String(error).slice(0, 300) };
  }
  report({ outcome, tookMs: performance.now() - startMs, peakBytes: peakBytes() });
}
