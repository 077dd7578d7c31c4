// Damaged traffic, for the ports of the programs under test alone.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dice } from "../fuzz/dice.js";
import { damageBytes, overwriteBytes } from "../fuzz/inputs/damage.js";
import { within } from "../src/base/clock.js";
import { Arena } from "../src/kernels/arena.js";
import { CameraClient } from "../src/opcua/client.js";
import { Packetizer } from "../src/rtms/packetizer.js";
import { DatagramBatch } from "../src/udp/batch.js";
import { SIDE } from "./pattern.js";

const LOOPBACK = "127.0.0.1";
const REPLY_MS = 50;
/** Hello, OpenSecureChannel, GetEndpoints and CreateSession. */
const OPENING_MESSAGES = 4;
/** Places in a message. */
const CHANNEL_ID = { start: 8, end: 12 };
const TOKEN = { start: 35, end: 51 };
const REQUEST_FIELDS_START = 78;

const arena = new Arena();
const batch = new DatagramBatch(arena);
const blankAddress = arena.allocate(2 * SIDE * SIDE);
const udp = createSocket("udp4").unref();

/** Noise, and the packets of frames that never become whole. Their pixels would be wrong ones. */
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

/** What a real client said in a session, and where the server's answer had the token that it then had to show. */
export interface Transcript {
  messages: Buffer[];
  token: Buffer;
  tokenOffset: number;
}

export async function recordSession(endpoint: string): Promise<Transcript> {
  const [messages, replies]: Buffer[][] = [[], []];
  const proxy = createServer((client) => {
    const server = connect(Number(new URL(endpoint).port), LOOPBACK);
    server.on("error", () => client.destroy()).on("data", (reply) => replies.push(reply));
    client.on("error", () => server.destroy()).on("data", (message) => messages.push(message));
    client.pipe(server).pipe(client);
  }).listen(0, LOOPBACK);
  await once(proxy, "listening");
  const camera = await CameraClient.connect(`opc.tcp://${LOOPBACK}:${(proxy.address() as AddressInfo).port}`);
  await camera.set({ "ctrl.nFrameTarget": 1 });
  await camera.call("std.GetVersion");
  await camera.watch(["stat.sState"], () => {});
  await camera.get("stat.sState");
  await camera.close();
  proxy.close();
  const token = messages[OPENING_MESSAGES].subarray(TOKEN.start, TOKEN.end);
  const tokenOffset = replies.map((reply) => reply.indexOf(token)).find((offset) => offset >= 0);
  if (tokenOffset === undefined) throw new Error("the session's token is not where it was expected");
  return { messages, token, tokenOffset };
}

/** Says the messages with one of them damaged, waits a little, and goes without a word. */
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

export function sendOpcUaGarbage(
  dice: Dice,
  endpoint: string,
  { messages, token, tokenOffset }: Transcript,
): Promise<void> {
  // Whole sessions are few: one that breaks off keeps one of the server's places until it times out.
  const copies = messages
    .slice(0, dice.chance(0.15) ? undefined : OPENING_MESSAGES)
    .map((message) => Buffer.from(message));
  // Damage to a request's own fields leaves the session open, so one session can try many.
  for (const body of copies.slice(OPENING_MESSAGES + 1, -2).map((copy) => copy.subarray(REQUEST_FIELDS_START)))
    if (dice.chance(0.5)) body.set(overwriteBytes(dice, body));
  let replies = 0;
  return converse(dice, endpoint, copies, (reply) => {
    replies++;
    for (const copy of copies.slice(replies)) {
      if (replies === 2) copy.set(reply.subarray(CHANNEL_ID.start, CHANNEL_ID.end), CHANNEL_ID.start);
      if (replies === OPENING_MESSAGES && copy.includes(token))
        copy.set(reply.subarray(tokenOffset, tokenOffset + token.length), copy.indexOf(token));
    }
  });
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
    [request(`GET ${dice.pick(["/", "/metrics", "/page/main.js", "/api/snapshot.fits?stage=main.live"])}`, [])],
    [request("POST /api/call", ["Content-Type: application/json", `Content-Length: ${body.length}`], body)],
    [request("GET /api/live", [...upgrade, `Sec-WebSocket-Key: ${dice.bytes(16).toString("base64")}`]), wantFrame],
  ]);
  return converse(dice, pageUrl, messages);
}
