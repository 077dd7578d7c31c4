import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packagePath } from "../src/base/package.js";
import { Child, commandOf } from "../src/testing/child.js";

const CLOCK_TICKS_PER_SECOND = 100;

export const scratch = mkdtempSync(join(tmpdir(), "fgf-bench-"));
process.on("SIGINT", () => process.exit(1));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** User and system time of all its threads. */
export function cpuSecondsOf({ pid }: Child): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / CLOCK_TICKS_PER_SECOND;
}

export function compile(name: string, ...libraries: string[]): string {
  const program = join(scratch, name);
  execFileSync("cc", ["-O2", "-o", program, packagePath("bench", "c", `${name}.c`), ...libraries], {
    stdio: "inherit",
  });
  return program;
}

export async function startConfigured(
  config: unknown,
  ...args: unknown[]
): Promise<{ application: Child; endpoint: string }> {
  const path = join(scratch, "config.yaml");
  writeFileSync(path, JSON.stringify(config));
  const application = new Child(commandOf("ccf-ctrl", "-u", 0, "-c", path, ...args));
  return { application, endpoint: (await application.waitFor(/opc\.tcp:\S+/))[0] };
}

export async function startSimulator(...args: unknown[]): Promise<{ simulator: Child; endpoint: string }> {
  const simulator = new Child(commandOf("fgf-sim", "-u", 0, ...args));
  return { simulator, endpoint: (await simulator.waitFor(/opc\.tcp:\S+/))[0] };
}
