import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import type { WebSocket } from "ws";
import { packagePath } from "../base/package.js";
import { HttpError, type Metric, type Reply, type Site } from "./backend.js";
import type { Model } from "./protocol.js";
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
  pipelines(): Model["pipelines"];
}

async function pageFile(path: string): Promise<Reply | undefined> {
  const [, name] = /^\/page\/([\w-]+\.(?:js|css|svg))$/.exec(path) ?? [path, path === "/" ? "index.html" : undefined];
  const vendor = Object.hasOwn(VENDOR, path) ? createRequire(import.meta.url).resolve(VENDOR[path]) : undefined;
  const source = name ? packagePath("dist", "src", "web", "page", name) : vendor;
  const body = source && (await readFile(source).catch(() => undefined));
  if (source && body) return { type: `${TYPES[source.split(".").at(-1) as string]}; charset=utf-8`, body };
}

/** A camera's site: the page, its WebSocket and its snapshots. */
export class LiveView implements Site {
  readonly viewers: Viewers;

  constructor(private readonly source: LiveViewSource) {
    this.viewers = new Viewers(source);
  }

  async get({ pathname, searchParams }: URL): Promise<Reply | undefined> {
    if (pathname !== "/api/snapshot.fits") return pageFile(pathname);
    const frame = this.viewers.newestFrame(searchParams.get("stage"));
    if (!frame) throw new HttpError(404, "no frame has been shown yet");
    const headers = { "content-disposition": 'attachment; filename="snapshot.fits"' };
    return { type: "image/fits", body: snapshotOf(frame), headers };
  }

  socketHandlerOf(path: string): ((socket: WebSocket) => void) | undefined {
    if (path !== "/api/live") return undefined;
    if (this.viewers.count >= MAX_VIEWERS) throw new HttpError(503, "there are too many viewers");
    return (socket) => this.viewers.add(socket);
  }

  model(): Pick<Model, "pipelines"> {
    return { pipelines: this.source.pipelines() };
  }

  metrics(): Metric[] {
    return [{ name: "fgf_viewers", help: "Open pages", samples: [[{}, this.viewers.count]] }];
  }

  close(): void {
    this.viewers.closeAll();
  }
}
