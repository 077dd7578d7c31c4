// A refusal has a kind, which gives its status, and a reason, which goes to the client that asked.
import fc from "fast-check";
import { expect, it } from "vitest";
import { configOf, plugin, project } from "../support/application.js";
import { hostSimulator } from "../support/hosted.js";
import { plainClient } from "../support/plain-client.js";
import { startConfigured } from "../support/programs.js";
import { ask, pageOf } from "../support/web.js";

it("each client reads the reason for its own last refusal, and one that has none reads the latest", async () => {
  const { endpoint } = await hostSimulator();
  const [onlooker, ...clients] = await Promise.all([0, 1, 2, 3].map(() => plainClient(endpoint)));
  const reasonOf = async ({ read }) => (await read("stat.sRpcErrorText"))[1];
  const reasons = new Map();
  let latest = "";
  const steps = fc.tuple(fc.constantFrom(...clients), fc.constantFrom("call", "write", "succeed"), fc.nat(999));
  const property = fc.asyncProperty(steps, async ([client, action, number]) => {
    if (action === "call") expect(await client.call("rec.RecStatus", `id${number}`)).toBe("BadInvalidArgument");
    if (action === "write") expect(await client.write("ctrl.nWidth", "Double", 1e6 + number)).toBe("BadOutOfRange");
    if (action === "succeed") expect(await client.call("Setup")).toBe(0);
    latest = { call: `id${number}`, write: String(1e6 + number), succeed: "" }[action];
    reasons.set(client, latest);
    for (const each of [onlooker, ...clients]) {
      const expected = reasons.get(each) || latest;
      expect(await reasonOf(each)).toEqual(expected && expect.stringContaining(expected));
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 40, endOnFailure: true });
});

it("a write that the state forbids has another status than a value that is wrong", async () => {
  const folder = project({
    "config.yaml": configOf(
      [],
      {},
      { server_id: "Sim", namespace: "nodes.yaml", devices: [{ adapter: "./camera.js", width: 4, height: 4 }] },
    ),
    "nodes.yaml": { ctrl: { nGain: { type: "UInt16", perm: "ReadWrite", max: 9, var_comm_adapter_label: "gain" } } },
    "camera.js": plugin("Adapter", "receive: () => false, deviceParameters: { read: () => 1, write() {} }"),
  });
  const { application, endpoint } = await startConfigured(folder, ["--http-port", 0]);
  const page = await pageOf(application);
  const { write, call, read } = await plainClient(endpoint);
  const statusesOf = async (path, value) => [
    await write(path, "Double", value),
    (await ask(`${page}api/write`, { body: { values: { [path]: value } } })).status,
  ];
  expect(await statusesOf("ctrl.nGain", 2)).toEqual(["Good", 200]);
  expect(await statusesOf("ctrl.nGain", 10)).toEqual(["BadOutOfRange", 400]);
  await call("std.Reset");
  expect(await statusesOf("ctrl.nGain", 2)).toEqual(["BadInvalidState", 409]);
  expect((await read("stat.sRpcErrorText"))[1]).toBe("ctrl.nGain: the camera is not connected");
});
