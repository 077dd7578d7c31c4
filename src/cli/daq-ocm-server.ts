#!/usr/bin/env node
import { main } from "./daq/server.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("daqOcmServer", main);
