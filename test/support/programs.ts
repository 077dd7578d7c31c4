import { expect, onTestFinished } from "vitest";
import { CameraClient } from "../../src/opcua/client/client.js";
import { Child, commandOf, freeUdpPort } from "../../src/testing/child.js";
import { HostedProgram } from "./in-process.js";

/**
 * Runs a program in the test's process, unless `isProcess` asks for one of its own, or a `prefix` goes before its
 * command. Few tests need `warmsUp`, which takes time. The other options are `cwd` and `env`.
 */
export function start(program, args, { prefix = [], isProcess = prefix.length > 0, warmsUp = false, ...options } = {}) {
  const flags = !warmsUp && /^(fgf-sim|ccf-ctrl|fgf-recv)$/.test(program) ? ["--no-warm-up"] : [];
  if (!isProcess) return new HostedProgram(program, [...flags, ...args], options);
  return new Child([...prefix, ...commandOf(program, ...flags, ...args)], options);
}

export async function run(program, args, options = {}) {
  const started = start(program, args, options);
  return { status: await started.ended, stdout: started.stdout, stderr: started.stderr };
}

export async function endpointOf(child) {
  return (await child.waitFor(/ready at (opc\.tcp:\S+)/))[1];
}

export async function connect(endpoint) {
  const camera = await CameraClient.connect(endpoint);
  onTestFinished(() => camera.close());
  return camera;
}

export async function onFreePorts(args) {
  return ["-u", 0, ...(args.includes("-p") ? [] : ["-p", await freeUdpPort()]), ...args];
}

/** fgfSim on free ports, with a client connected. */
export async function startSimulator(args = [], options = {}) {
  const simulator = start("fgf-sim", await onFreePorts(args), options);
  const endpoint = await endpointOf(simulator);
  return { simulator, endpoint, camera: await connect(endpoint) };
}

/** ccfCtrl on the config.yaml of a folder, with a client connected. */
export async function startConfigured(cwd, args = [], options = {}) {
  const application = start("ccf-ctrl", ["-c", "config.yaml", "-u", 0, ...args], { cwd, ...options });
  const endpoint = await endpointOf(application);
  return { application, endpoint, camera: await connect(endpoint) };
}

export async function startReceiver(args = [], options = {}) {
  const receiver = start("fgf-recv", ["-p", 0, "--json", "--timeout", 60, ...args], options);
  return { receiver, port: Number((await receiver.waitFor(/listening on \S+:(\d+)/))[1]) };
}

export function untilState(camera, substate) {
  return expect.poll(() => camera.get("stat.sSubstate")).toBe(substate);
}

export async function acquire(camera, frames) {
  await camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": frames });
  await camera.call("Start");
  await untilState(camera, "Idle");
}

export function expectOneLine({ status, stdout, stderr }, pattern, expectedStatus = 1) {
  expect(stderr).toMatch(pattern);
  expect(stderr.trimEnd().split("\n")).toHaveLength(1);
  expect({ status, stdout }).toEqual({ status: expectedStatus, stdout: "" });
}
