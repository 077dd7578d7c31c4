// `npm start`: the guider example with its page, streaming to fgfRecv, on free loopback ports until Ctrl-C.

import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const children = [];
const stopAll = () => {
  for (const child of children) child.kill("SIGINT");
};
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stopAll);

function start(program, args, stdout = "inherit") {
  const script = fileURLToPath(new URL(`../dist/src/cli/${program}.js`, import.meta.url));
  const child = spawn(process.execPath, [script, ...args], { stdio: ["ignore", stdout, "inherit"] });
  child.on("exit", (status) => {
    process.exitCode ||= status ?? 0;
    stopAll();
  });
  children.push(child);
  return child;
}

const probe = createSocket("udp4").bind(0, "127.0.0.1");
await once(probe, "listening");
const port = String(probe.address().port);
await once(probe.close(), "close");

const folder = mkdtempSync(join(tmpdir(), "fgf-demo-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const example = readFileSync(new URL("../examples/guider.yaml", import.meta.url), "utf8");
writeFileSync(join(folder, "guider.yaml"), example.replace("port: 59000", `port: ${port}`));

console.log("Tracking a simulated star. Open the http address below; Ctrl-C ends it.");
const camera = start(
  "ccf-ctrl",
  ["-c", join(folder, "guider.yaml"), "-u", "0", "--http-port", "0", "--start", ...process.argv.slice(2)],
  "pipe",
);
camera.stdout.pipe(process.stdout);
// After the ready line, so that the receiver's progress does not run into it.
camera.stdout.once("data", () => start("fgf-recv", ["-p", port, "--progress"]));
