#!/usr/bin/env node
import { createProgram, run } from "./program.js";
import { addServerOptions, serve } from "./service-options.js";
import { addSimulatorOptions } from "./simulator-options.js";

const program = createProgram(
  "fgfSim",
  "A simulated ENVision camera: plays a FITS cube as an RTMS stream, under OPC UA control",
);
const load = await addSimulatorOptions(program);
addServerOptions(program).action(() => serve(program, load));

await run(program);
