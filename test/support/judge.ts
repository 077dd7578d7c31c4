// The test worker's end of judge.py. Importing astropy takes far longer than most scripts do.
import { execFileSync, spawn } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { packagePath } from "../../src/base/package.js";
import { findPython } from "../../src/testing/python.js";

const NEWLINE = 10;

/** A pipe whose calls block, unlike those that `spawn` makes, so that a test needs no `await`. */
function blockingPipe() {
  const folder = mkdtempSync(join(tmpdir(), "fgf-judge-"));
  const path = join(folder, "pipe");
  execFileSync("mkfifo", [path]);
  // Opening one end waits for the other, unless both are open already.
  const both = openSync(path, "r+");
  const pipe = { reader: openSync(path, "r"), writer: openSync(path, "w") };
  closeSync(both);
  rmSync(folder, { recursive: true });
  return pipe;
}

function readLine(descriptor) {
  const chunks = [];
  while (chunks.at(-1)?.at(-1) !== NEWLINE) {
    const buffer = Buffer.allocUnsafe(65_536);
    const length = readSync(descriptor, buffer);
    if (length === 0) throw new Error("judge.py has ended");
    chunks.push(buffer.subarray(0, length));
  }
  return String(Buffer.concat(chunks));
}

/** It ends with this process, which holds the other end of its input. */
function startJudge(modules) {
  const requests = blockingPipe();
  const replies = blockingPipe();
  // Idle BLAS threads spin, and a fork would lose them.
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  const stdio = [requests.reader, replies.writer, "inherit"];
  spawn(findPython("astropy"), [packagePath("test", "support", "judge.py"), ...modules], { env, stdio }).unref();
  closeSync(requests.reader);
  closeSync(replies.writer);
  return (request) => {
    writeFileSync(requests.writer, `${JSON.stringify(request)}\n`);
    return JSON.parse(readLine(replies.reader));
  };
}

const judges = new Map();

/** Runs a script in a Python of its own. A negative status is the signal that killed it. */
export function runPython(folder, code) {
  // photutils takes a second to import, and a machine may have astropy without it.
  const modules = ["numpy.random", "astropy.io.fits", ...(code.includes("photutils") ? ["photutils.centroids"] : [])];
  const key = modules.join();
  if (!judges.has(key)) judges.set(key, startJudge(modules));
  return judges.get(key)({ folder: resolve(folder), code });
}
