import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packagePath } from "../src/base/package.js";
import { CameraClient } from "../src/opcua/client/client.js";
import { Child, commandOf } from "../src/testing/child.js";

/** As a frame rate. */
export const FLAT_OUT_HZ = 1e6;

export const scratch = mkdtempSync(join(tmpdir(), "fgf-bench-"));
process.on("SIGINT", () => process.exit(1));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** The path of one of the programs in `c/`. */
export function compiled(name: string, ...flags: string[]): string {
  const program = join(scratch, name);
  const source = packagePath("bench", "c", `${name}.c`);
  if (!existsSync(program)) execFileSync("cc", ["-O2", "-o", program, source, ...flags], { stdio: "inherit" });
  return program;
}

export function frameBytesOf(side: number): number {
  return side * side * Uint16Array.BYTES_PER_ELEMENT;
}

/** The path of a square uint16 cube of a star in noise. */
export function starCube(side: number, planes = 1): string {
  const path = join(scratch, `star-${side}-${planes}.fits`);
  const [node, ...args] = commandOf("ccf-fits-cube-gen", "-o", path, "--width", side, "--planes", planes).map(String);
  if (!existsSync(path)) execFileSync(node, args);
  return path;
}

export function writeConfig(config: unknown): string {
  const path = join(scratch, `${randomUUID()}.yaml`);
  writeFileSync(path, JSON.stringify(config));
  return path;
}

export interface Server {
  child: Child;
  camera: CameraClient;
  close(): Promise<void>;
}

/** Runs the command line of fgfSim or ccfCtrl on a free port, and connects to it. */
export async function startServer(command: unknown[]): Promise<Server> {
  const child = new Child([...command, "-u", 0]);
  const camera = await CameraClient.connect((await child.waitFor(/opc\.tcp:\S+/))[0]);
  return {
    child,
    camera,
    async close() {
      await camera.close();
      await child.stop();
    },
  };
}

export function startSimulator(...args: unknown[]): Promise<Server> {
  return startServer(commandOf("fgf-sim", ...args));
}

export function startConfigured(config: unknown, ...args: unknown[]): Promise<Server> {
  return startServer(commandOf("ccf-ctrl", "-c", writeConfig(config), ...args));
}

/** fgfRecv, or one of the receivers in C. */
export async function startReceiver(command: unknown[]): Promise<Child> {
  const receiver = new Child(command);
  await receiver.waitFor(/listening/);
  return receiver;
}

/** The frames or bytes so far, from the next line of progress. Its stream has to have ended. */
export async function countOf(receiver: Child): Promise<number> {
  receiver.stderr = "";
  return Number((await receiver.waitFor(/^(\d+) (frames|bytes)/m))[1]);
}
