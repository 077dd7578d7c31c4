#!/usr/bin/env node
import { main } from "./client/main.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("fgfClient", main);
