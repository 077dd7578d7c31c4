// Records an OPC UA session, so that it can be replayed byte by byte.
import { randomFillSync } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { LOOPBACK } from "../../../src/base/hosts.js";
import { CameraClient } from "../../../src/opcua/client/client.js";

/** Hello, OpenSecureChannel, GetEndpoints and CreateSession. */
export const OPENING_MESSAGES = 4;
/** Byte offsets of the fields of a message's header. */
const CHANNEL_ID = { start: 8, end: 12 };
const TOKEN = { start: 35, end: 51 };
const NONCE_BYTES = 32;
const NONCE_LENGTH = Buffer.of(NONCE_BYTES, 0, 0, 0);
const DER_SEQUENCE = Buffer.of(0x30, 0x82);
/** The node id of ActivateSessionResponse. */
const SESSION_ACTIVATED = Buffer.of(0x01, 0x00, 0xd6, 0x01);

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

/** Where a CreateSession request has its certificate, with the length before it. The nonce comes just before that. */
export function certificateOffsetIn(createSession: Buffer): number {
  return (
    createSession.indexOf(DER_SEQUENCE, createSession.indexOf(NONCE_LENGTH) + NONCE_LENGTH.length + NONCE_BYTES) - 4
  );
}

/** The server takes each nonce only once. */
export function renewNonce(createSession: Buffer): void {
  randomFillSync(createSession, certificateOffsetIn(createSession) - NONCE_BYTES, NONCE_BYTES);
}

/** A copy of the first messages. `hear` takes each reply, adapts the later messages, and says if a session opened. */
export function replayOf(
  { messages: recorded, token, tokenOffset }: Transcript,
  count: number,
): { messages: Buffer[]; hear(reply: Buffer): boolean } {
  const messages = recorded.slice(0, count).map((message) => Buffer.from(message));
  renewNonce(messages[OPENING_MESSAGES - 1]);
  let replies = 0;
  const hear = (reply: Buffer): boolean => {
    for (const message of messages.slice(++replies)) {
      if (replies === 2) message.set(reply.subarray(CHANNEL_ID.start, CHANNEL_ID.end), CHANNEL_ID.start);
      if (replies === OPENING_MESSAGES && message.includes(token))
        message.set(reply.subarray(tokenOffset, tokenOffset + token.length), message.indexOf(token));
    }
    return reply.includes(SESSION_ACTIVATED);
  };
  return { messages, hear };
}
