import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { messageOf, UserError } from "../../src/base/errors.js";
import { CameraClient } from "../../src/opcua/client/client.js";
import type { RecordingEntry } from "../../src/web/protocol.js";
import type { Dice } from "../fuzz/dice.js";
import type { SoakLog } from "./log.js";
import { SIDE } from "./pattern.js";
import type { Subject } from "./subject.js";

type Value = string | number | boolean;
type Command = { call: string; inputs: string[] } | { set: Record<string, Value> };

const call = (path: string, ...inputs: string[]): Command => ({ call: path, inputs });
const keywords = (dice: Dice): object[] => [{ type: "valueKeyword", name: "OBJECT", value: `star ${dice.size(1e6)}` }];

let recordingCount = 0;

/** Weighted so that frames flow and are recorded for most of the time. */
function randomCommand(dice: Dice, subject: Subject): Command {
  const stage = `pipe.${dice.pick(subject.stages).path}`;
  const set = (path: string, ...values: Value[]): Command => ({ set: { [path]: dice.pick(values) } });
  const [side, offset] = [dice.pick([SIDE, 40, 17]), dice.pick([0, 0, 3, 24])];
  const properties = { id: `r${++recordingCount}x`, nbOfFrames: dice.pick([0, 1, 30, 300]), keywords: keywords(dice) };
  const alarm = dice.pick(["late_plane", "no_frames", "frames_skipped", "stage_failing"]);
  const weighted: [number, Command][] = [
    [30, call("Start")],
    [2, call("Start", new Date(Date.now() + dice.size(300)).toISOString())],
    [4, call(dice.pick(["Stop", "std.Stop"]))],
    [2, call("Setup")],
    [0.3, call(dice.pick(["Reset", "std.Reset"]))],
    [0.5, call("std.Disable")],
    [4, call("std.Enable")],
    [0.3, call("std.Init")],
    [14, call("rec.RecStart", JSON.stringify(properties))],
    [3, call("rec.RecStop")],
    [2, call("rec.RecAbort")],
    [4, call(dice.pick(["rec.RecPause", "rec.RecContinue", "rec.RecContinue"]))],
    [2, call("rec.UpdateKeywords", "", JSON.stringify(keywords(dice)))],
    [2, call("rec.RecWait", JSON.stringify({ timeout: 0.1 }))],
    [2, call(dice.pick(["rec.RecStatus", "device.List", "std.GetState"]))],
    [2, call("device.Write", "lose_every", dice.pick(["0", "0", "7"]))],
    [1, call("device.Write", dice.pick(["stall", "disconnect"]), "0.1")],
    [3, { set: { "ctrl.nWidth": side, "ctrl.nHeight": side, "ctrl.nOffsetX": side < SIDE ? offset : 0 } }],
    [2, set("ctrl.lrFrameRate", 200, 500, 1000, -1)],
    [2, { set: { "ctrl.nOpMode": dice.pick([1, 2, 2]), "ctrl.nFrameTarget": dice.size(300) } }],
    [4, set(`${stage}.enabled`, true, true, true, false)],
    [3, set(`${stage}.delay`, 0, 0, 0, 0.004)],
    [3, set("pipe.main.fits.format", "Cube", "Cube", "MEF", "Single")],
    [2, set("pipe.main.fits.rec_mode", "All", "I:3", "P:0.01", "never")],
    [2, set("pipe.main.fits.max_size", 0, 0.3)],
    [1, set("pipe.main.fits.pre_trigger", 0, 8, 9)],
    [1, set("pipe.main.star.method", "moment", "gauss")],
    [2, set("pipe.main.stream.transport", "batched", "dgram")],
    [1, set("pipe.direct.stream.mtu", 576, 1500, 9000)],
    [3, call("pipe.side.cal.TakeDark", dice.pick(["3", "30", "300"]), dice.pick(["true", "false"]))],
    [1, call(dice.pick(["pipe.side.cal.CancelAction", "pipe.side.star.Lock"]))],
    [2, set("pipe.side.cal.dark", "")],
    [3, call(dice.pick(["setups.Save", "setups.Load"]), dice.pick(["dusk", "dawn"]))],
    [1, call(dice.pick(["setups.List", "alarms.List"]))],
    [1, call("alarms.Acknowledge", alarm)],
    [1, call("alarms.Shelve", alarm, dice.pick(["0", "0.2", "60"]))],
  ];
  let left = dice.uniform(
    0,
    weighted.reduce((sum, [weight]) => sum + weight, 0),
  );
  for (const [weight, command] of weighted) {
    left -= weight;
    if (left < 0) return command;
  }
  return weighted[0][1];
}

async function post({ pageUrl }: Subject, command: Command): Promise<void> {
  const [route, body] =
    "set" in command ? ["write", { values: command.set }] : ["call", { path: command.call, inputs: command.inputs }];
  const headers = { "content-type": "application/json" };
  const response = await fetch(`${pageUrl}api/${route}`, { method: "POST", headers, body: JSON.stringify(body) });
  const { error } = await response.json();
  if (!response.ok)
    throw [400, 409, 429].includes(response.status) ? new UserError(error) : new Error(`${response.status}: ${error}`);
}

/** Sends one random command, over OPC UA if it is given a client. A refusal with a reason is as good as a success. */
export async function sendCommand(dice: Dice, log: SoakLog, subject: Subject, client?: CameraClient): Promise<void> {
  const command = randomCommand(dice, subject);
  const what = `${subject.name} ${JSON.stringify(command)}`;
  log.note(what);
  try {
    const sent = !client
      ? post(subject, command)
      : "set" in command
        ? client.set(command.set)
        : client.call(command.call, ...command.inputs);
    await log.inTime<unknown>(what, sent);
    log.count("commands done");
    if ("call" in command && command.call === "rec.RecStart")
      subject.recordingIds.push(JSON.parse(command.inputs[0]).id);
  } catch (error) {
    log.count("commands refused");
    log.expect(error instanceof UserError, `${what} failed: ${messageOf(error)}`);
    log.expectNoBugIn(messageOf(error), what);
  }
}

/** Fetches a recording, or a part of one. It has to be the file on the disk, unless an abort has removed that. */
export async function download(dice: Dice, log: SoakLog, { pageUrl, dataRoot }: Subject): Promise<void> {
  const entry = dice.pick<RecordingEntry>(await (await fetch(`${pageUrl}api/recordings`)).json());
  if (!entry) return;
  const start = dice.pick([0, dice.size(entry.bytes) - 1]);
  const headers = { range: `bytes=${start}-` };
  const response = await fetch(`${pageUrl}api/recordings/${encodeURIComponent(entry.name)}`, { headers });
  log.expect(response.ok || response.status === 404, `${response.url} gave ${response.status}`);
  if (!response.ok || dice.chance(0.2)) return response.body?.cancel();
  const fetched = Buffer.from(await response.arrayBuffer());
  const stored = await readFile(join(dataRoot, entry.name)).catch(() => undefined);
  log.expect(stored?.subarray(start).equals(fetched) ?? true, `${response.url} differs from its file`);
  log.count("downloads compared");
}

/** Someone who looks in for a moment: as a page, as Prometheus, or with a subscription. */
export async function visit(dice: Dice, log: SoakLog, { endpoint, pageUrl }: Subject): Promise<void> {
  const stayMs = dice.size(1000);
  if (dice.chance(0.2)) {
    const client = await CameraClient.connect(endpoint);
    await client.watch(["stat.sSubstate", "pipe.main.check.first"], () => {});
    await sleep(stayMs);
    await client.close();
    return;
  }
  const socket = new WebSocket(`${pageUrl.replace("http", "ws")}api/live`);
  await once(socket, "open");
  const view = dice.pick([undefined, { step: dice.size(8), exact: [{ x: 10, y: 10, width: 32, height: 32 }] }]);
  const want = (): void => socket.send(JSON.stringify({ want: dice.pick(["main.live", "main.live", "none"]), view }));
  socket.on("message", want);
  want();
  await sleep(stayMs);
  const response = await fetch(pageUrl + dice.pick(["metrics", "healthz", "api/model", "api/snapshot.fits"]));
  await response.arrayBuffer();
  log.expect(response.status !== 500, `${response.url} failed`);
  socket.terminate();
}
