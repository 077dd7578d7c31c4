import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { packagePath } from "../../src/base/package.js";
import { describeBytes } from "../../src/base/pixels.js";
import type { Assignment, Progress } from "./runner.js";

const POLL_MS = 20;

export interface Campaign extends Assignment {
  /** Ends the campaign at the first case that finishes after this long. */
  seconds?: number;
  /** Default: 10 s. The YAML library alone can take several on a file at our limits. */
  caseLimitMs?: number;
  /** The limit for the whole process: heap, buffers and WebAssembly memory. Default: 768 MiB. */
  memoryLimitBytes?: number;
}

export interface Findings {
  accepted: number;
  refused: number;
  faults: { caseNumber: number; fault: string }[];
  slowest: { caseNumber: number; tookMs: number };
}

export function moduleOf(targetName: string): string {
  return packagePath("dist", "test", "fuzz", "targets", `${targetName}.js`);
}

/** Runs the cases in a child process, and in a new one after each case that had to be stopped. */
export async function supervise(campaign: Campaign): Promise<Findings> {
  const findings: Findings = { accepted: 0, refused: 0, faults: [], slowest: { caseNumber: 0, tookMs: 0 } };
  const endMs = performance.now() + 1000 * (campaign.seconds ?? Number.POSITIVE_INFINITY);
  for (let { firstCase } = campaign; firstCase < campaign.endCase && performance.now() < endMs; ) {
    firstCase = await runChild({ ...campaign, firstCase }, endMs, findings);
  }
  return findings;
}

/** Returns the first case that it has not run. */
async function runChild(campaign: Campaign, endMs: number, findings: Findings): Promise<number> {
  const { caseLimitMs = 10_000, memoryLimitBytes = 768 * 2 ** 20 } = campaign;
  const tooLarge = `it takes more than ${describeBytes(memoryLimitBytes)} of memory`;
  const heapLimit = `--max-old-space-size=${Math.ceil(memoryLimitBytes / 2 ** 20)}`;
  const runner = packagePath("dist", "test", "fuzz", "runner.js");
  const child = spawn(process.execPath, [heapLimit, runner, JSON.stringify(campaign)]);
  let caseNumber = campaign.firstCase;
  let caseStartMs: number | undefined;
  let errorText = "";

  const fail = (fault: string): void => void findings.faults.push({ caseNumber: caseNumber++, fault });
  const stop = (fault?: string): void => {
    if (child.killed) return;
    if (fault) fail(fault);
    child.kill("SIGKILL");
  };
  child.stderr.on("data", (text: Buffer) => (errorText += text));
  createInterface(child.stdout).on("line", (line) => {
    if (child.killed) return;
    const progress: Progress = JSON.parse(line);
    caseStartMs = performance.now();
    if (progress === "ready") return;
    const { outcome, tookMs, peakBytes } = progress;
    if (tookMs > findings.slowest.tookMs) findings.slowest = { caseNumber, tookMs };
    if (peakBytes > memoryLimitBytes) return stop(tooLarge);
    if (typeof outcome === "string") {
      findings[outcome]++;
      caseNumber++;
    } else fail(outcome.fault);
    if (caseNumber === campaign.endCase || caseStartMs > endMs) stop();
  });
  const watch = setInterval(() => {
    if (caseStartMs === undefined) return;
    if (residentBytesOf(child.pid) > memoryLimitBytes) stop(tooLarge);
    else if (performance.now() - caseStartMs > caseLimitMs) stop(`it takes more than ${caseLimitMs} ms`);
  }, POLL_MS);
  const [status, signal] = await once(child, "close").finally(() => clearInterval(watch));

  if (caseStartMs === undefined) throw new Error(`${campaign.module} does not load: ${errorText}`);
  if (!child.killed) fail(/out of memory/.test(errorText) ? tooLarge : `the process ends with ${signal ?? status}`);
  return caseNumber;
}

/** Gives 0 on a system without /proc. Memory outside the heap is then judged only when a case has ended. */
function residentBytesOf(pid: number | undefined): number {
  try {
    return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0);
  } catch {
    return 0;
  }
}
