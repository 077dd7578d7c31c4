#!/usr/bin/env node
import { runAsProcess } from "./program/process.js";
import { main } from "./tools/users.js";

await runAsProcess("fgfUsers", main);
