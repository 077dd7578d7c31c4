#!/usr/bin/env node
import { addCameraOptions, serveCamera } from "./camera-options.js";
import { createProgram, run } from "./program.js";
import { addSimulatorOptions } from "./simulator-options.js";

const program = createProgram(
  "fgfSim",
  "A simulated ENVision camera: plays a FITS cube as an RTMS stream, under OPC UA control",
);
const load = await addSimulatorOptions(program);
addCameraOptions(program).action(() => serveCamera(program, load));

await run(program);
