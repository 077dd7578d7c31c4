#!/usr/bin/env node
import { runAsProcess } from "./program/process.js";
import { main } from "./tools/new-app.js";

await runAsProcess("fgfNewApp", main);
