import type { WebSocket } from "ws";
import { STALL_LIMIT_MS } from "./backend.js";
import type { ServerMessage } from "./protocol.js";

const VALUES_PERIOD_MS = 200;

export interface ViewerSource {
  values(): ServerMessage;
  /** Hears which live stages anybody is looking at. */
  watch(stages: ReadonlySet<string>): void;
}

/** A page's connection. At most one frame and one text are on their way to it, however slow it is. */
class Viewer {
  /** The live stage that it looks at. */
  stage: string | undefined;
  wantsFrame = false;
  lastFrame: Buffer | undefined;
  hasOldModel = false;
  /** Since when each kind has been on its way. */
  readonly #sentAtMs: { frame?: number; text?: number } = {};

  constructor(readonly socket: WebSocket) {}

  get isStalled(): boolean {
    return Object.values(this.#sentAtMs).some((sentAtMs) => performance.now() - sentAtMs > STALL_LIMIT_MS);
  }

  trySend(data: Buffer | string, onSent?: () => void): boolean {
    const kind = typeof data === "string" ? "text" : "frame";
    if (this.#sentAtMs[kind] !== undefined) return false;
    this.#sentAtMs[kind] = performance.now();
    this.socket.send(data, () => {
      delete this.#sentAtMs[kind];
      onSent?.();
    });
    return true;
  }
}

/** The open pages. With none, nothing runs here and no frame comes. */
export class Viewers {
  readonly #viewers = new Set<Viewer>();
  readonly #newest = new Map<string, Buffer>();
  #announcement: NodeJS.Immediate | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly source: ViewerSource) {}

  get count(): number {
    return this.#viewers.size;
  }

  add(socket: WebSocket): void {
    const viewer = new Viewer(socket);
    this.#viewers.add(viewer);
    this.#timer ??= setInterval(() => this.#sendValues(), VALUES_PERIOD_MS);
    socket.on("error", () => socket.terminate());
    socket.on("message", (data) => this.#onMessage(viewer, String(data)));
    socket.on("close", () => {
      this.#viewers.delete(viewer);
      this.#announceInterest();
      if (this.#viewers.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      // They would be old by the time that the next viewer comes.
      this.#newest.clear();
    });
  }

  offer(stage: string, frame: Buffer): void {
    this.#newest.set(stage, frame);
    for (const viewer of this.#viewers) this.#feed(viewer);
  }

  announceModel(): void {
    this.#newest.clear();
    for (const viewer of this.#viewers) viewer.hasOldModel = true;
  }

  closeAll(): void {
    for (const { socket } of this.#viewers) socket.terminate();
  }

  #onMessage(viewer: Viewer, text: string): void {
    let want: unknown;
    try {
      ({ want } = JSON.parse(text));
    } catch {}
    if (typeof want !== "string") {
      viewer.socket.close(1008, 'expected {"want": STAGE}');
      return;
    }
    viewer.wantsFrame = true;
    if (viewer.stage !== want) {
      viewer.stage = want;
      this.#announceInterest();
    }
    this.#feed(viewer);
  }

  #announceInterest(): void {
    // Once for a whole burst of messages, each of which would be a command to the workers.
    this.#announcement ??= setImmediate(() => {
      this.#announcement = undefined;
      this.source.watch(new Set([...this.#viewers].flatMap(({ stage }) => stage ?? [])));
    });
  }

  #feed(viewer: Viewer): void {
    const frame = this.#newest.get(viewer.stage ?? "");
    if (!frame || !viewer.wantsFrame || frame === viewer.lastFrame || !viewer.trySend(frame, () => this.#feed(viewer)))
      return;
    viewer.wantsFrame = false;
    viewer.lastFrame = frame;
  }

  #sendValues(): void {
    const [values, model] = [this.source.values(), { kind: "model" } satisfies ServerMessage].map((message) =>
      JSON.stringify(message),
    );
    for (const viewer of this.#viewers) {
      if (viewer.isStalled) viewer.socket.terminate();
      else if (viewer.trySend(viewer.hasOldModel ? model : values)) viewer.hasOldModel = false;
    }
  }
}
