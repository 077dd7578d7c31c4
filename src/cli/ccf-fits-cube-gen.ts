#!/usr/bin/env node
import { runAsProcess } from "./program/process.js";
import { main } from "./tools/cube-generator.js";

await runAsProcess("ccfFitsCubeGen", main);
