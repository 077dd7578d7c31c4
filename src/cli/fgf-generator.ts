#!/usr/bin/env node
import { runAsProcess } from "./program/process.js";
import { main } from "./tools/generator.js";

await runAsProcess("fgfGenerator", main);
