// Alarms as node-opcua's own client sees them, through the standard's methods alone.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { constructEventFilter } from "node-opcua";
import { expect, it } from "vitest";
import { AttributeIds, TimestampsToReturn } from "../../src/opcua/node-opcua.js";
import { configOf, project } from "../support/application.js";
import { plainClient, variant } from "../support/plain-client.js";
import { startConfigured } from "../support/programs.js";

const FIELDS = [
  ...["EventId", "ConditionName", "SourceName", "Message", "Severity", "Retain", "Comment"],
  ...["ActiveState.Id", "AckedState.Id", "ShelvingState.CurrentState", "SuppressedOrShelved"],
];
const METHODS = { Acknowledge: 9111, TimedShelve: 2949, OneShotShelve: 2948, Unshelve: 2947, Disable: 9028 };

async function alarmClient(endpoint) {
  const { session } = await plainClient(endpoint);
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
  const filter = constructEventFilter(FIELDS);
  filter.selectClauses.push({ typeDefinitionId: "i=2782", browsePath: [], attributeId: AttributeIds.NodeId });
  const item = await subscription.monitor(
    { nodeId: "i=2253", attributeId: AttributeIds.EventNotifier },
    { filter: new filter.constructor(filter), queueSize: 100 },
    TimestampsToReturn.Both,
  );
  const client = { latest: undefined };
  item.on("changed", (values) => {
    const event = Object.fromEntries(
      [...FIELDS, "id"].map((name, at) => [name, values[at].value?.text ?? values[at].value]),
    );
    if (event.ConditionName === "dim") client.latest = event;
  });
  const call = async (objectId, method, inputArguments) =>
    (await session.call({ objectId, methodId: `i=${method}`, inputArguments })).statusCode.name;
  return Object.assign(client, {
    sees: (fields) => expect.poll(() => client.latest).toMatchObject(fields),
    refresh: () => call("i=2782", 3875, [variant("UInt32", subscription.subscriptionId)]),
    call: (method, ...inputs) => call(client.latest.id, METHODS[method], inputs),
  });
}

it("sends an alarm's events, refreshes it, and takes acknowledgements and shelves", async () => {
  const alarms = { dim: { type: "MinMaxAlarm", dp: "ctrl.lrFrameRate", lowOn: 5, desc: "<b>Slow", priority: 3 } };
  const cwd = project({ "config.yaml": configOf([], {}, { alarms }) });
  const { endpoint, camera } = await startConfigured(cwd);
  const status = async () => JSON.parse((await camera.call("alarms.List"))[0]).find(({ name }) => name === "dim");
  const client = await alarmClient(endpoint);
  await camera.set({ "ctrl.lrFrameRate": 1 });
  await client.sees({ "ActiveState.Id": true, "AckedState.Id": false, Retain: true, Severity: 700 });
  await client.sees({ SourceName: "Cameras.Sim", Message: "<b>Slow: ctrl.lrFrameRate is 1, and its low limit 5" });

  const acknowledge = (id = client.latest.EventId) =>
    client.call("Acknowledge", variant("ByteString", id), variant("LocalizedText", { text: "seen" }));
  expect([await acknowledge(Buffer.from("old")), await acknowledge()]).toEqual(["BadEventIdUnknown", "Good"]);
  await client.sees({ "ActiveState.Id": true, "AckedState.Id": true, Retain: true, Comment: "seen" });
  expect([(await status()).acknowledged, await acknowledge()]).toEqual([true, "BadConditionBranchAlreadyAcked"]);
  const late = await alarmClient(endpoint);
  expect(await late.refresh()).toBe("Good");
  await late.sees({ "ActiveState.Id": true, "AckedState.Id": true });

  expect(await client.call("TimedShelve", variant("Double", 1e12))).toBe("BadShelvingTimeOutOfRange");
  expect(await client.call("TimedShelve", variant("Double", 60_000))).toBe("Good");
  await client.sees({ "ShelvingState.CurrentState": "TimedShelved", SuppressedOrShelved: true });
  await camera.call("alarms.Shelve", "dim", 0.2);
  await client.sees({ "ShelvingState.CurrentState": "Unshelved", SuppressedOrShelved: false, "AckedState.Id": false });
  const answers = [await client.call("Unshelve"), await client.call("Disable"), await client.call("OneShotShelve")];
  expect(answers).toEqual(["BadConditionNotShelved", "BadNotSupported", "Good"]);
  await client.sees({ "ShelvingState.CurrentState": "OneShotShelved" });
  await camera.set({ "ctrl.lrFrameRate": 10 });
  await client.sees({ "ActiveState.Id": false, "ShelvingState.CurrentState": "Unshelved", Retain: true });

  // A rule that is removed leaves the clients' lists, and may come back.
  for (const kept of [{}, alarms]) {
    writeFileSync(
      join(cwd, "config.yaml"),
      JSON.stringify(configOf([], { expo: { frame_rate: 1 } }, { alarms: kept })),
    );
    await camera.call("Reset");
    await client.sees({ Retain: kept === alarms });
  }
});
