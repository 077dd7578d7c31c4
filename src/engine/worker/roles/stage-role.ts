import type { ComingFrames, FrameLayout } from "../../../base/geometry.js";
import { FramePool } from "../../../frames/pool.js";
import type { ActionOutcome } from "../../../plugin/actions.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { Params, StageSettings, StageSpec } from "../../shared/spec.js";
import type { GroupWiring, StageInput } from "../../shared/wiring.js";
import type { HostedRecipe } from "../hosts/hosted-recipe.js";
import { Inbox } from "../inbox.js";
import type { WorkerLink } from "../worker-link.js";
import type { Role } from "../worker-thread.js";

type AnyStage = Pick<
  HostedRecipe,
  "initialise" | "warmUp" | "expect" | "apply" | "checkFrames" | "act" | "activate" | "deactivate" | "dismantle"
>;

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

  /** Imports the plugin ahead of `initialise`, which saves time while the camera still connects. */
  async load(index: number, { kind, url }: StageSpec): Promise<void> {
    this.link.enter(index);
    await importPlugin(kind, url);
  }

  async initialise(index: number, spec: StageSpec, input: StageInput, coming: ComingFrames[]): Promise<void> {
    const stage = await this.host(index, spec, input);
    this.stages[index] = stage;
    stage.expect(coming);
    await stage.initialise();
    await stage.apply(spec);
  }

  attach(wiring: GroupWiring): void {
    const pool = new FramePool(this.link.arena, wiring.layout);
    this.connect(pool, wiring);
    this.inbox = new Inbox(this.link, pool, wiring.input);
  }

  apply(index: number, settings: StageSettings, coming: ComingFrames[]): Promise<void> {
    this.stages[index].expect(coming);
    return this.stages[index].apply(settings);
  }

  /** The frames that come next are a warm-up's, in that round. Undefined ends the warm-up. */
  async warmUp(round: number | undefined): Promise<void> {
    for (const stage of this.stages) await stage.warmUp(round);
  }

  checkFrames(index: number, frames: FrameLayout): Promise<void> {
    return this.stages[index].checkFrames(frames);
  }

  act(index: number, name: string, inputs: Params): Promise<ActionOutcome> {
    return this.stages[index].act(name, inputs);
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
