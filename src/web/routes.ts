import type { IncomingMessage } from "node:http";
import type { RefusalKind } from "../base/errors.js";
import { messageOf, refusalKindOf } from "../base/errors.js";
import { parseInput } from "../base/input/schema.js";
import type { Role } from "../base/protocol/access.js";
import { z } from "../base/zod.js";
import { type Backend, HttpError, type Reply, type Site } from "./backend.js";
import { formatMetrics } from "./metrics.js";
import { shellReply } from "./shell.js";
import type { Viewers } from "./viewers.js";

const MAX_BODY_BYTES = 300 * 1024;

const REFUSAL_STATUSES: Record<RefusalKind, number> = { argument: 400, permission: 403, state: 409, busy: 429 };

/** A request whose origin and user have been checked. */
export interface CheckedRequest {
  request: IncomingMessage;
  url: URL;
  role: Role;
  hangUp: AbortSignal;
}

const value = z.union([z.number(), z.boolean(), z.string(), z.null()]);
const writeRequest = z.object({ values: z.record(z.string(), value) });
const callRequest = z.object({ path: z.string(), inputs: z.array(value).max(100).optional() });

export function json(data: unknown, status = 200): Reply {
  return { status, type: "application/json", body: JSON.stringify(data) };
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  // A form on another site cannot send this type without asking first.
  if (!/^application\/json\b/i.test(request.headers["content-type"] ?? ""))
    throw new HttpError(415, "the body has to be application/json");
  const tooLarge = new HttpError(413, `a body has at most ${MAX_BODY_BYTES} bytes`);
  if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge;
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length;
    if (bytes > MAX_BODY_BYTES) throw tooLarge;
    chunks.push(chunk);
  }
  return JSON.parse(Buffer.concat(chunks).toString());
}

async function command({ request, url, role, hangUp }: CheckedRequest, backend: Backend): Promise<Reply> {
  const path = url.pathname;
  if (path !== "/api/write" && path !== "/api/call") throw new HttpError(404, "there is no such route");
  const denial = new HttpError(REFUSAL_STATUSES.permission, "an observer may only read");
  if (role !== "operator" && path === "/api/write") throw denial;
  try {
    const body = await readJson(request);
    if (path === "/api/call") {
      const call = parseInput(callRequest, body);
      if (role !== "operator" && !backend.isOpenToObservers(call.path)) throw denial;
      return json({ outputs: await backend.call(call, hangUp) });
    }
    await backend.write(parseInput(writeRequest, body));
    return json({});
  } catch (error) {
    if (error instanceof HttpError) throw error;
    throw new HttpError(REFUSAL_STATUSES[refusalKindOf(error) ?? "argument"], messageOf(error));
  }
}

export async function route(checked: CheckedRequest, backend: Backend, site: Site, viewers: Viewers): Promise<Reply> {
  const { request, url, role } = checked;
  if (request.method === "POST") return command(checked, backend);
  if (request.method !== "GET" && request.method !== "HEAD") throw new HttpError(405, "only GET and POST are taken");
  if (url.pathname === "/api/model") return json({ ...backend.model(role), ...site.model?.() });
  if (url.pathname === "/api/read") return json(await backend.read(url.searchParams.getAll("path")));
  if (url.pathname === "/metrics") return formatMetrics([...(await backend.metrics()), viewers.metric]);
  // Only a GET has ranges, so HEAD describes the whole of a file.
  const headers = request.method === "HEAD" ? { ...request.headers, range: undefined } : request.headers;
  const reply = (await site.get?.(url, headers)) ?? (await shellReply(url.pathname, site));
  if (!reply) throw new HttpError(404, "there is no such page");
  return reply;
}
