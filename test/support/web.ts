import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";

export const pageOf = async (child) => (await child.waitFor(/ and (https?:\S+)/))[1];

/** Unlike fetch, it lets a test set Host and Origin. With a `body` it posts JSON. */
export async function ask(url, { body, headers, ...options } = {}) {
  const json = body === undefined ? {} : { "content-type": "application/json" };
  const send = url.startsWith("https") ? httpsRequest : httpRequest;
  const request = send(url, {
    method: body === undefined ? "GET" : "POST",
    agent: false,
    headers: { ...json, ...headers },
    ...options,
  });
  const [response] = await once(request.end(typeof body === "object" ? JSON.stringify(body) : body), "response");
  return { status: response.statusCode, text: await text(response) };
}

/** A viewer, or the status with which it was refused. */
export async function openViewer(page, options = {}) {
  const socket = new WebSocket(`${page.replace("http", "ws")}api/live`, options);
  const frames = [];
  socket.on("message", (data, isBinary) => {
    if (!isBinary) return;
    const offset = 4 + data.readUInt32LE();
    frames.push({ ...JSON.parse(data.toString("utf8", 4, offset)), first: data.readUInt16LE(offset) });
  });
  try {
    await once(socket, "open");
  } catch (error) {
    return Number(/\d+$/.exec(error.message)[0]);
  }
  onTestFinished(() => socket.terminate());
  return { socket, frames, want: () => socket.send('{"want": "main.live"}') };
}
