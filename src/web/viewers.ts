import type { WebSocket } from "ws";
import type { Backend, Metric, Site, Viewer } from "./backend.js";
import { HttpError, STALL_LIMIT_MS } from "./backend.js";
import type { ServerMessage } from "./protocol.js";

const MAX_VIEWERS = 32;
const VALUES_PERIOD_MS = 200;

class SocketViewer implements Viewer {
  #hasOldModel = false;
  /** Since when each kind has been on its way. */
  readonly #sentAtMs: { binary?: number; text?: number } = {};

  constructor(readonly socket: WebSocket) {}

  get isTakingBinary(): boolean {
    return this.#sentAtMs.binary !== undefined;
  }

  trySend(data: Buffer | string, onSent?: () => void): boolean {
    const kind = typeof data === "string" ? "text" : "binary";
    if (this.#sentAtMs[kind] !== undefined) return false;
    this.#sentAtMs[kind] = performance.now();
    this.socket.send(data, () => {
      delete this.#sentAtMs[kind];
      onSent?.();
    });
    return true;
  }

  announceModel(): void {
    this.#hasOldModel = true;
  }

  sendValues(values: string): void {
    const isStalled = Object.values(this.#sentAtMs).some((sentAtMs) => performance.now() - sentAtMs > STALL_LIMIT_MS);
    const text = this.#hasOldModel ? JSON.stringify({ kind: "model" } satisfies ServerMessage) : values;
    if (isStalled) this.socket.terminate();
    else if (this.trySend(text)) this.#hasOldModel = false;
  }
}

/** The open pages. With none, nothing runs here. */
export class Viewers {
  readonly #viewers = new Set<SocketViewer>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly backend: Pick<Backend, "values">,
    private readonly site: Site,
  ) {}

  get metric(): Metric {
    return { name: "fgf_viewers", help: "Open pages", samples: [[{}, this.#viewers.size]] };
  }

  checkRoom(): void {
    if (this.#viewers.size >= MAX_VIEWERS) throw new HttpError(503, "there are too many viewers");
  }

  add(socket: WebSocket): void {
    const viewer = new SocketViewer(socket);
    this.#viewers.add(viewer);
    this.#timer ??= setInterval(() => this.#sendValues(), VALUES_PERIOD_MS);
    socket.on("error", () => socket.terminate());
    socket.on("close", () => {
      this.#viewers.delete(viewer);
      if (this.#viewers.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    });
    this.site.onViewer?.(viewer);
  }

  announceModel(): void {
    for (const viewer of this.#viewers) viewer.announceModel();
  }

  closeAll(): void {
    for (const { socket } of this.#viewers) socket.terminate();
  }

  #sendValues(): void {
    const values = JSON.stringify({ ...this.backend.values(), ...this.site.values?.() });
    for (const viewer of this.#viewers) viewer.sendValues(values);
  }
}
