#!/usr/bin/env node
import { main } from "./camera/simulator.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("fgfSim", main);
