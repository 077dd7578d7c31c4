// What clients see of a running daqOcmServer, and of the fgfSim that is its camera.
import { copyFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { daqCamera, ocmFolder, startOcm } from "../support/daq.js";
import { plainClient } from "../support/plain-client.js";
import { run } from "../support/programs.js";
import { pageOf } from "../support/web.js";
import { structureOf } from "./facts.js";
import {
  askerOf,
  callerOf,
  describeCommonRoutes,
  describeMetrics,
  describeNodes,
  describeRequiredInputs,
} from "./service.js";

const KEYWORDS = [{ type: "valueKeyword", name: "OBJECT", value: "M 13" }];
const SUBSTATES = {
  StateAcquiring: ["NotStarted", "Starting", "Acquiring", "Stopping", "Stopped", "Aborting"],
  StateMerging: ["NotScheduled", "Scheduled", "Collecting", "Transferring", "Merging", "Releasing", "Aborting"],
  StateCompleted: ["Completed", "Aborted"],
};

/** It leaves two products. */
async function describeReplies(ocm, cwd) {
  const facts = {};
  const call = callerOf(ocm.client, facts);
  const note = async (moment, id) => {
    const { state, subState, error, waiting, alerts } = await ocm.status(id);
    facts[`an acquisition that ${moment}`] = `${state} ${subState}, error ${error}, waiting ${waiting}`;
    for (const { severity } of alerts) facts[`an acquisition that ${moment} has an alert ${severity}`] = true;
  };

  await call("daq.StartDaq", "first", "", "guider", "tel", { nbOfFrames: 100_000 });
  await expect.poll(async () => (await ocm.status("first")).progress).toBeGreaterThan(0);
  await note("runs", "first");
  await call("daq.GetActiveList");
  await call("daq.GetDaqStatus", "first");
  await call("daq.UpdateKeywords", "first", KEYWORDS);
  await call("daq.StopDaq", "first");
  const { status } = await call("daq.AwaitDaqState", "first", "StateCompleted", "Completed", 60);
  await note("is done", "first");
  await call("daq.ForceStopDaq", "first");
  structureOf(JSON.parse(await ocm.client.get("stat.sDaqStatus")), "stat.sDaqStatus", facts);
  for (const [state, subStates] of Object.entries(SUBSTATES))
    for (const subState of subStates)
      facts[`daq.AwaitDaqState ${state} ${subState} times out`] = (
        await ocm.call("AwaitDaqState", "first", state, subState, 1)
      ).timeout;

  await ocm.call("StartDaq", "dropped", "", "guider");
  await call("daq.AbortDaq", "dropped");
  await ocm.completion("dropped");
  await call("daq.ForceAbortDaq", "dropped");
  await note("is aborted", "dropped");

  // A file that is gone for a while makes the merge wait for a retry.
  const location = join(cwd, "data", "dark.fits");
  copyFileSync(status.result, location);
  const sources = [
    { type: "metadataSource", sourceName: "tel" },
    { type: "fitsFile", sourceName: "dark", location },
  ];
  await call("daq.StartDaqV2", { id: "second", sources });
  rmSync(location);
  await ocm.call("StopDaq", "second");
  await ocm.untilAlert("second", /cannot collect/);
  await note("lacks a file", "second");
  copyFileSync(status.result, location);
  await call("daq.RetryMergeDaq", "second");
  await ocm.completion("second");

  await call("alarms.List");
  await call("std.GetLogLevel");
  const specification = { target: { fileId: "copy" }, sources: sources.slice(1) };
  writeFileSync(join(cwd, "merge.json"), JSON.stringify(specification));
  const { stdout } = await run("daq-dpm-merge", ["--json", "merge.json"], { cwd });
  const result = JSON.parse(stdout.trim().split("\n").at(-1));
  return structureOf(result, "daqDpmMerge --json", facts);
}

async function describeRoutes(page) {
  const facts = await describeCommonRoutes(page);
  const ask = askerOf(page, facts);
  await ask("api/call", { body: { path: "daq.GetDaqStatus", inputs: ["first"] } });
  for (const path of ["daq.StartDaqV2", "daq.GetDaqStatus"])
    await ask("api/call", { body: { path, inputs: ['{"nothing": 1}'] }, label: `${path} with a bad argument` });
  return facts;
}

/** The surfaces `daq-nodes`, `daq-routes`, `daq-metrics`, `daq-replies` and `simulator-nodes`. */
export async function describeDaqServer() {
  const guider = await daqCamera();
  // A node that is not there gives a warning, and so each status has an alert to describe.
  const tel = { url: guider.url, keywords: { TELESCOP: "UT4", AIRMASS: { from: "ns=4;s=Nothing" } } };
  const cwd = ocmFolder({ guider, tel });
  const ocm = await startOcm(cwd, ["--http-port", 0]);
  const page = await pageOf(ocm.server);
  const client = await plainClient(ocm.endpoint, "ns=4;s=Ocm");
  return {
    "daq-replies": await describeReplies(ocm, cwd),
    "daq-nodes": {
      ...(await describeNodes(client.session, "ns=4;s=Ocm")),
      ...(await describeRequiredInputs(page)),
      "a bad argument is": await client.call("daq.StartDaqV2", '{"nothing": 1}'),
      "a call in the wrong state is": await client.call("daq.AbortDaq", "first"),
    },
    "daq-routes": await describeRoutes(page),
    "daq-metrics": await describeMetrics(page),
    "simulator-nodes": await describeNodes((await plainClient(guider.endpoint)).session, "ns=4;s=Cameras"),
  };
}
