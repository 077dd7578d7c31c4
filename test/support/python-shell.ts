import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { findPython } from "../../src/testing/python.js";

const LOOP = `import json, sys, traceback, numpy as np
scope = {"np": np}
for line in sys.stdin:
    shown = []
    scope["show"] = shown.append
    try:
        exec(json.loads(line), scope)
        print(json.dumps({"value": shown[0] if shown else None}), flush=True)
    except Exception:
        print(json.dumps({"error": traceback.format_exc()}), flush=True)`;

/** A Python that lasts for the test, with `np` imported. Each call runs code there, and returns what it gave to `show`. */
export function pythonShell(env = {}) {
  const PYTHONPATH = [packagePath("python"), packagePath("test", "support")].join(":");
  const child = spawn(findPython("numpy"), ["-B", "-c", LOOP], {
    env: { ...process.env, PYTHONPATH, OPENBLAS_NUM_THREADS: "1", ...env },
    stdio: ["pipe", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const run = async (code) => {
    child.stdin.write(`${JSON.stringify(code)}\n`);
    const { value: line, done } = await lines.next();
    if (done) throw new Error("Python has ended");
    const { value, error } = JSON.parse(line);
    if (error) throw new Error(error);
    return value;
  };
  return Object.assign(run, { pid: child.pid });
}
