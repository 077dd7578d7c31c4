import { FramePool, type PoolLayout } from "../frames/pool.js";
import { importPlugin } from "../plugin/loading.js";
import type { StageShapes } from "../plugin/plugin.js";
import type { QueueData } from "./fan-out.js";
import type { HostedRecipe, RecipeWiring } from "./hosted-recipe.js";
import { Inbox } from "./inbox.js";
import type { StageSettings, StageSpec } from "./spec.js";
import type { WorkerLink } from "./worker-link.js";
import type { Role } from "./worker-thread.js";

/** A recipe's results, and where they are in a slot. */
export interface ResultColumns {
  recipe: string;
  names: string[];
  firstColumn: number;
}

/** What a stage learns of the stages before it. */
export interface StageInput {
  shapes: StageShapes;
  columns: ResultColumns[];
}

interface StageWiring extends RecipeWiring {
  latestResults: SharedArrayBuffer;
}

export interface GroupWiring {
  layout: PoolLayout;
  input: QueueData;
  outputs: QueueData[];
  stages: StageWiring[];
}

type AnyStage = Pick<HostedRecipe, "initialise" | "apply" | "activate" | "deactivate" | "dismantle">;

/** The commands that recipe workers and publisher workers have in common. */
export abstract class StageRole<Stage extends AnyStage = AnyStage, Event = never> implements Role {
  protected readonly stages: Stage[] = [];
  protected inbox: Inbox | undefined;

  constructor(protected readonly link: WorkerLink<Event>) {}

  get hasFrames(): boolean {
    return this.inbox?.hasFrames === true;
  }

  abstract step(): undefined | Promise<void>;
  protected abstract host(index: number, spec: StageSpec, input: StageInput): Promise<Stage>;
  protected abstract connect(pool: FramePool, wiring: GroupWiring): void;

  /** Ahead of `initialise`, while the camera still connects. */
  async load(index: number, { kind, url }: StageSpec): Promise<void> {
    this.link.enter(index);
    await importPlugin(kind, url);
  }

  async initialise(index: number, spec: StageSpec, input: StageInput): Promise<void> {
    const stage = await this.host(index, spec, input);
    this.stages[index] = stage;
    await stage.initialise();
    await stage.apply(spec);
  }

  attach(wiring: GroupWiring): void {
    const pool = new FramePool(this.link.arena, wiring.layout);
    this.connect(pool, wiring);
    this.inbox = new Inbox(this.link, pool, wiring.input);
  }

  apply(index: number, settings: StageSettings): Promise<void> {
    return this.stages[index].apply(settings);
  }

  async activate(): Promise<void> {
    for (const stage of this.stages) await stage.activate();
  }

  async deactivate(): Promise<void> {
    for (const stage of this.stages) await stage.deactivate();
  }

  async dismantle(): Promise<void> {
    this.inbox = undefined;
    await this.deactivate();
    for (const stage of this.stages) await stage.dismantle();
  }
}
