#!/usr/bin/env node
import { main } from "./daq/client.js";
import { runAsProcess } from "./program/process.js";

await runAsProcess("daqOcmCtl", main);
