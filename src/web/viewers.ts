import type { WebSocket } from "ws";
import { z } from "../base/zod.js";
import { STALL_LIMIT_MS } from "./backend.js";
import type { ServerMessage, ViewerMessage, ViewRequest } from "./protocol.js";
import { reduceFrame } from "./tiles.js";

const VALUES_PERIOD_MS = 200;
/** After reducing a frame, the thread is left to its other clients for this many times as long. */
const REST_FACTOR = 2;
const MAX_EXACT_PIXELS = 40_000;

const coordinate = z.int().min(-1e6).max(1e6);
const region = z.object({ x: coordinate, y: coordinate, width: coordinate.min(1), height: coordinate.min(1) });
const viewerMessage: z.ZodType<ViewerMessage> = z.object({
  want: z.string(),
  also: z.string().optional(),
  view: z
    .object({
      step: coordinate.min(1),
      region: region.optional(),
      exact: z
        .array(region)
        .max(4)
        .refine((regions) => regions.reduce((sum, { width, height }) => sum + width * height, 0) <= MAX_EXACT_PIXELS),
    })
    .optional(),
});

export interface ViewerSource {
  values(): ServerMessage;
  /** Hears which live stages anybody is looking at. */
  watch(stages: ReadonlySet<string>): void;
  /** The message of a live stage's newest frame. Without a stage, that of the first. */
  newestFrame(stage: string | undefined): Promise<Buffer | undefined>;
}

/** A viewer's interest in one stage. */
interface Wish {
  isOpen: boolean;
  view?: ViewRequest;
  /** The frame that it has had, and for what view if it was not given all of it. */
  last?: { frame: Buffer; view: string | undefined };
}

/** A page's connection. At most one frame and one text are on their way to it, however slow it is. */
class Viewer {
  /** What the viewer wants, by the live stages that it looks at. */
  wishes = new Map<string, Wish>();
  hasOldModel = false;
  /** Since when each kind has been on its way. */
  readonly #sentAtMs: { frame?: number; text?: number } = {};

  constructor(readonly socket: WebSocket) {}

  get isStalled(): boolean {
    return Object.values(this.#sentAtMs).some((sentAtMs) => performance.now() - sentAtMs > STALL_LIMIT_MS);
  }

  get isTakingFrame(): boolean {
    return this.#sentAtMs.frame !== undefined;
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
  /** The newest frame of each stage that is watched, or undefined until one has come. */
  readonly #newest = new Map<string, Buffer | undefined>();
  #announcement: NodeJS.Immediate | undefined;
  #timer: NodeJS.Timeout | undefined;
  #rest: NodeJS.Timeout | undefined;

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
    });
  }

  offer(stage: string, frame: Buffer): void {
    if (!this.#newest.has(stage)) return;
    this.#newest.set(stage, frame);
    this.#feedAll();
  }

  announceModel(): void {
    for (const stage of this.#newest.keys()) this.#newest.set(stage, undefined);
    for (const viewer of this.#viewers) viewer.hasOldModel = true;
  }

  closeAll(): void {
    for (const { socket } of this.#viewers) socket.terminate();
  }

  #onMessage(viewer: Viewer, text: string): void {
    let message: ViewerMessage;
    try {
      message = viewerMessage.parse(JSON.parse(text));
    } catch {
      viewer.socket.close(1008, 'expected {"want": STAGE}');
      return;
    }
    const { want, also, view } = message;
    const former = viewer.wishes;
    const wish = (stage: string): [string, Wish] => [
      stage,
      { isOpen: true, view: stage === want ? view : undefined, last: former.get(stage)?.last },
    ];
    viewer.wishes = new Map([want, ...(also ? [also] : [])].map(wish));
    if ([...former.keys()].join() !== [...viewer.wishes.keys()].join()) this.#announceInterest();
    this.#feed(viewer);
  }

  #announceInterest(): void {
    // Once for a whole burst of messages, each of which would be a command to the workers.
    this.#announcement ??= setImmediate(() => {
      this.#announcement = undefined;
      const watched = new Set([...this.#viewers].flatMap(({ wishes }) => [...wishes.keys()]));
      // A frame that is kept while nobody looks would be old when the next viewer comes.
      for (const stage of this.#newest.keys()) if (!watched.has(stage)) this.#newest.delete(stage);
      for (const stage of watched) if (!this.#newest.has(stage)) void this.#fetchNewest(stage);
      this.source.watch(watched);
    });
  }

  /** A camera that has stopped sends no further frame, so a stage's first viewer gets the last that came. */
  async #fetchNewest(stage: string): Promise<void> {
    this.#newest.set(stage, undefined);
    const frame = await this.source.newestFrame(stage);
    if (frame && !this.#newest.get(stage)) this.offer(stage, frame);
  }

  #feedAll(): void {
    for (const viewer of [...this.#viewers]) this.#feed(viewer);
  }

  #feed(viewer: Viewer): void {
    // It begins with the last, or a fast first stage would keep the other from its turn.
    for (const [stage, wish] of [...viewer.wishes].reverse()) {
      const [frame, view] = [this.#newest.get(stage), JSON.stringify(wish.view ?? null)];
      const isHad = wish.last?.frame === frame && (wish.last?.view ?? view) === view;
      if (!frame || !wish.isOpen || isHad || viewer.isTakingFrame || (wish.view && this.#rest)) continue;
      const message = wish.view ? this.#reduce(viewer, frame, wish.view) : frame;
      viewer.trySend(message, () => this.#feed(viewer));
      Object.assign(wish, { isOpen: false, last: { frame, view: message === frame ? undefined : view } });
    }
  }

  #reduce(viewer: Viewer, frame: Buffer, view: ViewRequest): Buffer {
    const startMs = performance.now();
    const message = reduceFrame(frame, view);
    if (message === frame) return frame;
    // The viewer goes to the end of the line.
    if (this.#viewers.delete(viewer)) this.#viewers.add(viewer);
    this.#rest = setTimeout(
      () => {
        this.#rest = undefined;
        this.#feedAll();
      },
      REST_FACTOR * (performance.now() - startMs),
    );
    return message;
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
