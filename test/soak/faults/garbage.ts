// Damaged traffic, for the ports of the programs under test alone.
import { createSocket } from "node:dgram";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../../../src/base/clock.js";
import { LOOPBACK } from "../../../src/base/hosts.js";
import { Arena } from "../../../src/kernels/arena.js";
import { Packetizer } from "../../../src/rtms/packetizer.js";
import { DatagramBatch } from "../../../src/udp/batch.js";
import type { Dice } from "../../fuzz/dice.js";
import { damageBytes, overwriteBytes } from "../../fuzz/inputs/damage.js";
import { SIDE } from "../pattern.js";
import { OPENING_MESSAGES, replayOf, type Transcript } from "./transcript.js";

const REPLY_MS = 50;
const REQUEST_FIELDS_START = 78;

const arena = new Arena();
const batch = new DatagramBatch(arena);
const blankAddress = arena.allocate(2 * SIDE * SIDE);
const udp = createSocket("udp4").unref();

/** Sends noise, and packets of frames that never become whole. A whole one would fail the check of the pixels. */
export function sendUdpGarbage(dice: Dice, port: number): void {
  const topicId = dice.pick([1, 1, 2]);
  const options = { topicId, componentId: 1, pixelBytesPerPacket: 496, checksum: true, leaderInfo: true };
  const packetizer = new Packetizer({ ...options, borrowPixels: false, taiOffsetSeconds: 37 });
  const place = { exposureSeconds: 1, offsetX: 0, offsetY: 0, binX: 1, binY: 1, address: blankAddress };
  const stamps = { number: dice.size(2 ** 32 - 1), timeSeconds: Date.now() / 1000 };
  packetizer.begin({ width: SIDE, height: SIDE, pixelType: "uint16", ...place, ...stamps });
  packetizer.fill(batch);
  for (const packet of [...batch.datagrams()].slice(2).map((bytes) => Buffer.from(bytes))) {
    udp.send(dice.pick([packet, damageBytes(dice, packet), dice.bytes(dice.size(2000) - 1)]), port, LOOPBACK);
  }
}

/** Sends the messages with one of them damaged, waits a little, and drops the connection. */
async function converse(dice: Dice, url: string, messages: Buffer[], hear?: (reply: Buffer) => void): Promise<void> {
  const socket: Socket = connect(Number(new URL(url).port), LOOPBACK).on("error", () => {});
  let onReply = (): void => {};
  socket.on("data", (reply) => {
    hear?.(reply);
    onReply();
  });
  const damaged = dice.integer(0, messages.length - 1);
  for (const [index, message] of messages.entries()) {
    socket.write(
      index !== damaged ? message : dice.chance(0.2) ? dice.bytes(dice.size(100_000)) : damageBytes(dice, message),
    );
    await within(REPLY_MS, new Promise<void>((resolve) => (onReply = resolve)));
    if (socket.destroyed) return;
  }
  await sleep(dice.size(REPLY_MS));
  if (dice.chance(0.5)) socket.resetAndDestroy();
  else socket.destroy();
}

/** Returns true if the damaged exchange got as far as a session. */
export async function sendOpcUaGarbage(dice: Dice, endpoint: string, transcript: Transcript): Promise<boolean> {
  const { messages, hear } = replayOf(transcript, dice.chance(0.3) ? transcript.messages.length : OPENING_MESSAGES);
  // Damage to a request's own fields leaves the session open, so one session can try many.
  for (const fields of messages.slice(OPENING_MESSAGES + 1, -2).map((each) => each.subarray(REQUEST_FIELDS_START)))
    if (dice.chance(0.5)) fields.set(overwriteBytes(dice, fields));
  let hadSession = false;
  await converse(dice, endpoint, messages, (reply) => (hadSession = hear(reply) || hadSession));
  return hadSession;
}

export function sendHttpGarbage(dice: Dice, pageUrl: string): Promise<void> {
  const request = (line: string, headers: string[], body = ""): Buffer =>
    Buffer.from([`${line} HTTP/1.1`, `Host: ${new URL(pageUrl).host}`, ...headers, "", body].join("\r\n"));
  const body = JSON.stringify({ path: "std.GetVersion", inputs: [] });
  const upgrade = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"];
  const want = Buffer.from('{"want":"main.live"}');
  // A text frame, masked with zeros.
  const wantFrame = Buffer.concat([Buffer.of(0x81, 0x80 | want.length, 0, 0, 0, 0), want]);
  const messages = dice.pick([
    [request(`GET ${dice.pick(["/", "/metrics", "/src/web/page/main.js", "/api/snapshot.fits?stage=main.live"])}`, [])],
    [request("POST /api/call", ["Content-Type: application/json", `Content-Length: ${body.length}`], body)],
    [request("GET /api/live", [...upgrade, `Sec-WebSocket-Key: ${dice.bytes(16).toString("base64")}`]), wantFrame],
  ]);
  return converse(dice, pageUrl, messages);
}
