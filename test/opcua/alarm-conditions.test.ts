// Alarms as node-opcua's own client sees them, through the standard's methods alone.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { constructEventFilter, ofType } from "node-opcua";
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

it("a default subscription gets a whole burst, and a refresh goes through any filter to its own subscription", async () => {
  const names = ["a", "b", "c", "d", "e"];
  const alarms = Object.fromEntries(
    names.map((name) => [name, { type: "MinMaxAlarm", dp: "ctrl.lrFrameRate", lowOn: 5 }]),
  );
  const { endpoint, camera } = await startConfigured(project({ "config.yaml": configOf([], {}, { alarms }) }));
  const { session } = await plainClient(endpoint);
  async function subscribe(session) {
    const subscription = await session.createSubscription2({
      requestedPublishingInterval: 200,
      publishingEnabled: true,
    });
    const filter = constructEventFilter(["EventType", "ConditionName"], ofType("AlarmConditionType"));
    const watched = { nodeId: "i=2253", attributeId: AttributeIds.EventNotifier };
    const item = await subscription.monitor(watched, { filter, queueSize: 0 }, TimestampsToReturn.Both);
    const events = [];
    item.on("changed", ([type, name]) => events.push(name.value ?? { 2787: "start", 2788: "end" }[type.value.value]));
    return { events, ids: [subscription.subscriptionId, item.monitoredItemId] };
  }
  const [asking, other, stranger] = [
    await subscribe(session),
    await subscribe(session),
    await subscribe((await plainClient(endpoint)).session),
  ];
  const refresh = async (method, ...ids) =>
    (
      await session.call({
        objectId: "i=2782",
        methodId: `i=${method}`,
        inputArguments: ids.map((id) => variant("UInt32", id)),
      })
    ).statusCode.name;
  const sees = ({ events }, expected) => expect.poll(() => events).toEqual(expected);

  await camera.set({ "ctrl.lrFrameRate": 1 });
  await sees(asking, names);
  expect([await refresh(3875, asking.ids[0]), await refresh(12_912, ...asking.ids)]).toEqual(["Good", "Good"]);
  expect([
    await refresh(3875, 1),
    await refresh(3875, stranger.ids[0]),
    await refresh(12_912, asking.ids[0], 9999),
  ]).toEqual(["BadSubscriptionIdInvalid", "BadSubscriptionIdInvalid", "BadMonitoredItemIdInvalid"]);
  await camera.set({ "ctrl.lrFrameRate": 10 });
  const refreshed = ["start", ...names, "end"];
  await sees(asking, [...names, ...refreshed, ...refreshed, ...names]);
  for (const each of [other, stranger]) await sees(each, [...names, ...names]);
});
