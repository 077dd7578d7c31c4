import { readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { createRequire } from "node:module";
import type { Role } from "../base/access.js";
import { messageOf } from "../base/errors.js";
import { parseInput } from "../base/input/schema.js";
import { packagePath } from "../base/package.js";
import { z } from "../base/zod.js";
import { type Backend, HttpError } from "./backend.js";
import { formatMetrics } from "./metrics.js";
import { snapshotOf } from "./snapshot.js";
import type { Viewers } from "./viewers.js";

const MAX_BODY_BYTES = 300 * 1024;
const TYPES: Record<string, string> = {
  html: "text/html",
  js: "text/javascript",
  css: "text/css",
  svg: "image/svg+xml",
};
const VENDOR: Record<string, string> = {
  "/vendor/uplot.js": "uplot/dist/uPlot.iife.min.js",
  "/vendor/uplot.css": "uplot/dist/uPlot.min.css",
};

const value = z.union([z.number(), z.boolean(), z.string(), z.null()]);
const writeRequest = z.object({ values: z.record(z.string(), value) });
const callRequest = z.object({ path: z.string(), inputs: z.array(value).max(100).optional() });

export interface Reply {
  status?: number;
  type: string;
  body: string | Buffer;
  headers?: Record<string, string>;
}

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

async function command(request: IncomingMessage, path: string, role: Role, backend: Backend): Promise<Reply> {
  if (path !== "/api/write" && path !== "/api/call") throw new HttpError(404, "there is no such route");
  if (role !== "operator") throw new HttpError(403, "an observer may only read");
  try {
    const body = await readJson(request);
    if (path === "/api/call") return json({ outputs: await backend.call(parseInput(callRequest, body)) });
    await backend.write(parseInput(writeRequest, body));
    return json({});
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, messageOf(error));
  }
}

async function file(path: string): Promise<Reply> {
  const [, name] = /^\/page\/([\w-]+\.(?:js|css|svg))$/.exec(path) ?? [path, path === "/" ? "index.html" : undefined];
  const vendor = Object.hasOwn(VENDOR, path) ? createRequire(import.meta.url).resolve(VENDOR[path]) : undefined;
  const source = name ? packagePath("dist", "src", "web", "page", name) : vendor;
  const body = source && (await readFile(source).catch(() => undefined));
  if (!source || !body) throw new HttpError(404, "there is no such page");
  return { type: `${TYPES[source.split(".").at(-1) as string]}; charset=utf-8`, body };
}

/** For a request whose origin and user have been checked. */
export function route(
  request: IncomingMessage,
  url: URL,
  role: Role,
  backend: Backend,
  viewers: Viewers,
): Reply | Promise<Reply> {
  if (request.method === "POST") return command(request, url.pathname, role, backend);
  if (request.method !== "GET" && request.method !== "HEAD") throw new HttpError(405, "only GET and POST are taken");
  switch (url.pathname) {
    case "/api/model":
      return json(backend.model(role));
    case "/metrics":
      return formatMetrics([
        ...backend.metrics(),
        { name: "fgf_viewers", help: "Open pages", samples: [[{}, viewers.count]] },
      ]);
    case "/api/snapshot.fits": {
      const frame = viewers.newestFrame(url.searchParams.get("stage"));
      if (!frame) throw new HttpError(404, "no frame has been shown yet");
      return {
        type: "image/fits",
        body: snapshotOf(frame),
        headers: { "content-disposition": 'attachment; filename="snapshot.fits"' },
      };
    }
    default:
      return file(url.pathname);
  }
}
