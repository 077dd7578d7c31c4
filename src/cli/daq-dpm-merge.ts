#!/usr/bin/env node
import { main } from "./daq/merger.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("daqDpmMerge", main);
