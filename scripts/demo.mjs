// `npm start`: the built-in star field, from fgfSim to fgfRecv on free loopback ports, until Ctrl-C.

import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const children = [];
const stopAll = () => {
  for (const child of children) child.kill("SIGINT");
};
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stopAll);

function start(program, args) {
  const script = fileURLToPath(new URL(`../dist/src/cli/${program}.js`, import.meta.url));
  const child = spawn(process.execPath, [script, ...args], { stdio: "inherit" });
  child.on("exit", (status) => {
    process.exitCode ||= status ?? 0;
    stopAll();
  });
  children.push(child);
}

const probe = createSocket("udp4").bind(0, "127.0.0.1");
await once(probe, "listening");
const port = String(probe.address().port);
await once(probe.close(), "close");

console.log("Streaming a simulated star field. Ctrl-C ends it.");
start("fgf-recv", ["-p", port, "--progress"]);
start("fgf-sim", ["-p", port, "-u", "0", "--start", "--rate", "50", ...process.argv.slice(2)]);
