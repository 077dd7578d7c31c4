import { readFile } from "node:fs/promises";
import type { IncomingHttpHeaders } from "node:http";
import { createRequire } from "node:module";
import type { WebSocket } from "ws";
import { timeInName } from "../base/input/names.js";
import { packagePath } from "../base/package.js";
import { decodeFrame } from "../frames/frame-message.js";
import { attachment, HttpError, type Metric, type Reply, type Site } from "./backend.js";
import type { Model, NodeModel } from "./protocol.js";
import { RecordingRoutes } from "./recordings.js";
import { snapshotOf } from "./snapshot.js";
import { type ViewerSource, Viewers } from "./viewers.js";

const MAX_VIEWERS = 32;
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

export interface LiveViewSource extends ViewerSource {
  readonly serverId: string;
  readonly dataRoot: string;
  model(): Omit<Model, keyof NodeModel>;
}

/** Under `/src` the page's modules lie as they do in the source, so that it can import those that it shares. */
const PAGE_FILE = /^(?:\/src\/web)?(\/page(?:\/[\w-]+){1,2}\.(?:js|css|svg))$/;
const SHARED_FILES = ["/src/base/geometry.js", "/src/base/protocol/op-modes.js"];

function sourceOf(path: string): string | undefined {
  if (Object.hasOwn(VENDOR, path)) return createRequire(import.meta.url).resolve(VENDOR[path]);
  if (SHARED_FILES.includes(path)) return packagePath("dist", path);
  const name = path === "/" ? "/page/index.html" : PAGE_FILE.exec(path)?.[1];
  return name && packagePath("dist", "src", "web", name);
}

async function pageFile(path: string): Promise<Reply | undefined> {
  const source = sourceOf(path);
  const body = source && (await readFile(source).catch(() => undefined));
  if (source && body) return { type: `${TYPES[source.split(".").at(-1) as string]}; charset=utf-8`, body };
}

/** A camera's site: the page, its WebSocket, its snapshots and its recordings. */
export class LiveView implements Site {
  readonly viewers: Viewers;
  readonly #recordings = new RecordingRoutes(() => this.source.dataRoot);

  constructor(private readonly source: LiveViewSource) {
    this.viewers = new Viewers(source);
  }

  async get(url: URL, headers: IncomingHttpHeaders): Promise<Reply | undefined> {
    if (url.pathname !== "/api/snapshot.fits")
      return (await this.#recordings.get(url, headers)) ?? pageFile(url.pathname);
    const stage = url.searchParams.get("stage") ?? undefined;
    const frame = await this.source.newestFrame(stage);
    if (!frame)
      throw new HttpError(404, stage ? `no frame has come to a live stage ${stage}` : "no frame has come yet");
    const name = `${this.source.serverId}_${timeInName(decodeFrame(frame).header.timeSeconds)}.fits`;
    return { type: "image/fits", body: snapshotOf(frame), headers: attachment(name) };
  }

  socketHandlerOf(path: string): ((socket: WebSocket) => void) | undefined {
    if (path !== "/api/live") return undefined;
    if (this.viewers.count >= MAX_VIEWERS) throw new HttpError(503, "there are too many viewers");
    return (socket) => this.viewers.add(socket);
  }

  model(): Omit<Model, keyof NodeModel> {
    return this.source.model();
  }

  metrics(): Metric[] {
    return [{ name: "fgf_viewers", help: "Open pages", samples: [[{}, this.viewers.count]] }];
  }

  close(): void {
    this.viewers.closeAll();
  }
}
