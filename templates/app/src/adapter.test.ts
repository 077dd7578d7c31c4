import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { connect, receive, startApplication } from "envision-fgf";
import { adapterContract } from "envision-fgf/testing";
import type { Nodes } from "./generated/nodes.js";

for (const { name, run } of adapterContract(new URL("adapter.js", import.meta.url))) test(name, run);

test("the gain reaches the pixels of the stream", async (context) => {
  const frames = receive({ port: 0, timeoutMs: 10_000 });
  context.after(() => frames.close());
  const application = await startApplication({
    config: fileURLToPath(new URL("../config.yaml", import.meta.url)),
    uaPort: 0,
  });
  context.after(() => application.close());
  const camera = await connect<Nodes>(application.endpoint);
  context.after(() => camera.close());

  await camera.set({ "ctrl.nGain": 3, "pipe.main.stream.port": await frames.listening });
  await camera.call("Start");
  for await (const frame of frames) {
    assert.deepEqual([...frame.pixels.subarray(0, 3)], [0, 3, 6]);
    break;
  }
  assert.deepEqual(await camera.call("OpenShutter", false), [true]);
});
