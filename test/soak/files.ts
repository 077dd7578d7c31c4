import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/base/package.js";
import { findPython } from "../../src/testing/python.js";
import type { SoakLog } from "./log.js";
import { SIDE } from "./pattern.js";

const MAX_OUTPUT_BYTES = 2 ** 28;

export function missingJudge(): string | undefined {
  if (!findPython("astropy")) return "python3-astropy";
  if (spawnSync("fitsverify", ["-h"]).status !== 0) return "fitsverify";
}

/** Has fitsverify and astropy judge all that is in the folders, and empties them. Returns each file's frames. */
export function judgeFiles(log: SoakLog, folders: string[]): Map<string, number> {
  const paths = folders
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .flatMap((entry) => (entry.isFile() ? [join(entry.parentPath, entry.name)] : []))
    .filter((path) => !/\/setups\/\w+\/[\w-]+\.yaml$/.test(path));
  const files = paths.filter((path) => path.endsWith(".fits"));
  log.expect(files.length === paths.length, `left over: ${paths.filter((path) => !files.includes(path))}`);

  const options = { encoding: "utf8", maxBuffer: MAX_OUTPUT_BYTES } as const;
  const verified = spawnSync("xargs", ["-r", "fitsverify", "-q"], { ...options, input: files.join("\n") }).stdout.split(
    "\n",
  );
  const failed = verified.filter((line) => line !== "" && !line.startsWith("verification OK"));
  log.expect(failed.length === 0 && verified.length - 1 === files.length, `fitsverify: ${failed[0]}`);

  const script = [packagePath("test", "soak", "check-files.py"), String(SIDE)];
  const { stdout } = spawnSync(findPython("astropy") as string, script, { ...options, input: JSON.stringify(files) });
  const frameCounts = new Map<string, number>();
  for (const [path, verdict] of Object.entries<number | string>(JSON.parse(stdout))) {
    log.expect(typeof verdict === "number", `astropy on ${path}: ${verdict}`);
    frameCounts.set(path, Number(verdict));
    log.count("frames checked in files", Number(verdict));
  }
  log.count("files checked", files.length);
  for (const path of paths) rmSync(path);
  return frameCounts;
}
