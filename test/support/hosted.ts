// What fgfSim runs, for a test that wants the service itself, or the error with which it fails to start.
import { onTestFinished } from "vitest";
import { addCameraOptions, cameraOf } from "../../src/cli/camera/camera-options.js";
import { addSimulatorOptions } from "../../src/cli/camera/simulator.js";
import { createProgram } from "../../src/cli/program/program.js";
import { serviceOf } from "../../src/cli/server/service-options.js";
import { connect, onFreePorts } from "./programs.js";

export async function hostSimulator(args = []) {
  const program = createProgram("fgfSim", "");
  const load = await addSimulatorOptions(program);
  addCameraOptions(program).parse((await onFreePorts(["--no-warm-up", ...args])).map(String), { from: "user" });
  const application = serviceOf(program, cameraOf(program, load));
  onTestFinished(() => application.close());
  await application.start();
  const { endpoint, pageUrl: page } = application;
  return { application, endpoint, page, camera: await connect(endpoint) };
}
