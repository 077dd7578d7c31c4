#!/usr/bin/env node
import { runAsProcess } from "./program/process.js";
import { main } from "./tools/receiver.js";

await runAsProcess("fgfRecv", main);
