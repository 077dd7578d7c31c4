// Starts two simulated cameras and daqOcmServer on free ports, makes one product under ./data, and ends them again.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const [folder, servers] = [mkdtempSync(join(tmpdir(), "fgf-observe-")), []];

function start(program, args, stdout = "pipe") {
  const script = pathOf(new URL(`cli/${program}.js`, import.meta.resolve("envision-fgf")));
  return spawn(process.execPath, [script, ...args], { stdio: ["ignore", stdout, "inherit"] });
}

/** Returns the server's endpoint. */
async function serve(program, ...args) {
  const server = start(program, [...args, "-u", "0"]);
  servers.push({ server, ended: once(server, "exit") });
  for await (const line of server.stdout) return /opc\.tcp:\S+/.exec(line)[0];
  throw new Error(`${program} has not started`);
}

// Ctrl-C reaches the programs too, and this script waits for them.
process.on("SIGINT", () => {});
try {
  const [guider, wfs] = await Promise.all([
    serve("ccf-ctrl", "-c", pathOf("guider.yaml")),
    serve("fgf-sim", "-p", "59001"),
  ]);
  const config = readFileSync(pathOf("ocm.yaml"), "utf8")
    .replaceAll('"opc.tcp://127.0.0.1:4840"', guider)
    .replaceAll('"opc.tcp://127.0.0.1:4841"', wfs);
  writeFileSync(join(folder, "ocm.yaml"), config);
  const ocm = await serve("daq-ocm-server", "-c", join(folder, "ocm.yaml"));
  const command = ["-u", ocm, "daq.start", "guider wfs", "tel", "--seconds", "2", "--wait"];
  [process.exitCode] = await once(start("daq-ocm-ctl", command, "inherit"), "exit");
} finally {
  for (const { server } of servers) server.kill();
  await Promise.all(servers.map(({ ended }) => ended));
  rmSync(folder, { recursive: true });
}
