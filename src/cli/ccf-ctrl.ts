#!/usr/bin/env node
import { main } from "./camera/controller.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("ccfCtrl", main);
