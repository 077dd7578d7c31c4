#!/usr/bin/env node
import { z } from "zod";
import { simulatorSettings } from "../app/simulator-preset.js";
import { builtIns, importPlugin } from "../plugin/loading.js";
import { addParamOptions, schemaOption } from "./options.js";
import { createProgram, run } from "./program.js";
import { addServerOptions, serve } from "./serve.js";

const program = createProgram(
  "fgfSim",
  "A simulated ENVision camera: plays a FITS cube as an RTMS stream, under OPC UA control",
)
  .option("-s, --fits-file <file>", "FITS image or cube to play; without one, a built-in star field")
  .option("--hdu <n|name>", "HDU to play; by default the first that holds an image")
  .addOption(
    schemaOption(
      "--rate <hz>",
      z.number().min(1e-6).optional().describe("First frame rate; the exposure is shortened to fit"),
    ),
  );

const rtms = await importPlugin("publisher", builtIns("publisher").get("rtms") as string);
const streamParams = addParamOptions(program, rtms.params ?? {}, { address: "-a", port: "-p", netif: "-n" });

const preTrigger = z.int().min(0).optional().describe("Frames from before RecStart that a recording begins with");
program.addOption(schemaOption("--pre-trigger <n>", preTrigger));
program.addOption(schemaOption("--lose-every <n>", z.int().min(0).optional().describe("Lose every n-th frame")));

addServerOptions(program).action(({ rate, ...flags }) =>
  serve(program, (options) => simulatorSettings({ ...flags, ...options, rateHz: rate, stream: streamParams() })),
);

await run(program);
