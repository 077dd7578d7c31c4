// What fgfSim runs, with its options, workers and sockets, but in the test's process, which has node-opcua loaded.
// Loading it is most of a program's start. A test of signals, output or environment needs `startSimulator`.
import { onTestFinished } from "vitest";
import { addCameraOptions, cameraOf } from "../../src/cli/camera-options.js";
import { createProgram } from "../../src/cli/program.js";
import { serviceOf } from "../../src/cli/service-options.js";
import { addSimulatorOptions } from "../../src/cli/simulator-options.js";
import { connect, onFreePorts } from "./programs.js";

export async function hostSimulator(args = []) {
  const program = createProgram("fgfSim", "");
  const load = await addSimulatorOptions(program);
  addCameraOptions(program).parse((await onFreePorts(["--no-warm-up", ...args])).map(String), { from: "user" });
  const application = serviceOf(program.opts(), cameraOf(program.opts(), load));
  onTestFinished(() => application.close());
  await application.start();
  const { endpoint, pageUrl: page } = application;
  return { application, endpoint, page, camera: await connect(endpoint) };
}
