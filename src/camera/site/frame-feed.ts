import { z } from "../../base/zod.js";
import type { Viewer } from "../../web/backend.js";
import type { ViewerMessage, ViewRequest } from "./protocol.js";
import { reduceFrame } from "./tiles.js";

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

export interface FrameSource {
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

/** Gives each open page the frames that it asks for. With none, no frame comes. */
export class FrameFeed {
  /** What each viewer wants, by the live stages that it looks at. */
  readonly #wishes = new Map<Viewer, Map<string, Wish>>();
  /** The newest frame of each stage that is watched, or undefined until one has come. */
  readonly #newest = new Map<string, Buffer | undefined>();
  #announcement: NodeJS.Immediate | undefined;
  #rest: NodeJS.Timeout | undefined;

  constructor(private readonly source: FrameSource) {}

  add(viewer: Viewer): void {
    this.#wishes.set(viewer, new Map());
    viewer.socket.on("message", (data) => this.#onMessage(viewer, String(data)));
    viewer.socket.on("close", () => {
      this.#wishes.delete(viewer);
      this.#announceInterest();
    });
  }

  offer(stage: string, frame: Buffer): void {
    if (!this.#newest.has(stage)) return;
    this.#newest.set(stage, frame);
    this.#feedAll();
  }

  /** The stages are new, and what came from the old ones is void. */
  announceModel(): void {
    for (const stage of this.#newest.keys()) this.#newest.set(stage, undefined);
    for (const viewer of this.#wishes.keys()) viewer.announceModel();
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
    const former = this.#wishes.get(viewer);
    if (!former) return;
    const wish = (stage: string): [string, Wish] => [
      stage,
      { isOpen: true, view: stage === want ? view : undefined, last: former.get(stage)?.last },
    ];
    const wishes = new Map([want, ...(also ? [also] : [])].map(wish));
    this.#wishes.set(viewer, wishes);
    if ([...former.keys()].join() !== [...wishes.keys()].join()) this.#announceInterest();
    this.#feed(viewer);
  }

  #announceInterest(): void {
    // Once for a whole burst of messages, each of which would be a command to the workers.
    this.#announcement ??= setImmediate(() => {
      this.#announcement = undefined;
      const watched = new Set([...this.#wishes.values()].flatMap((wishes) => [...wishes.keys()]));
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
    for (const viewer of [...this.#wishes.keys()]) this.#feed(viewer);
  }

  #feed(viewer: Viewer): void {
    // It begins with the last, or a fast first stage would keep the other from its turn.
    for (const [stage, wish] of [...(this.#wishes.get(viewer) ?? [])].reverse()) {
      const frame = this.#newest.get(stage);
      const view = JSON.stringify(wish.view ?? null);
      const isHad = wish.last?.frame === frame && (wish.last?.view ?? view) === view;
      if (!frame || !wish.isOpen || isHad || viewer.isTakingBinary || (wish.view && this.#rest)) continue;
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
    const wishes = this.#wishes.get(viewer);
    if (wishes && this.#wishes.delete(viewer)) this.#wishes.set(viewer, wishes);
    this.#rest = setTimeout(
      () => {
        this.#rest = undefined;
        this.#feedAll();
      },
      REST_FACTOR * (performance.now() - startMs),
    );
    return message;
  }
}
