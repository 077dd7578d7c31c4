import type { ComingFrames, FrameLayout } from "../../../base/geometry.js";
import { FramePool } from "../../../frames/pool.js";
import type { ActionOutcome } from "../../../plugin/actions.js";
import { describeFailure } from "../../../plugin/failures.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { PluginContext } from "../../../plugin/plugin.js";
import type { StageCommands } from "../../shared/commands.js";
import type { SentFailure } from "../../shared/plugin-error.js";
import { toSentFailure } from "../../shared/plugin-error.js";
import type { Params, StageSettings, StageSpec } from "../../shared/spec.js";
import type { GroupWiring, StageInput } from "../../shared/wiring.js";
import type { HostedRecipe } from "../hosts/hosted-recipe.js";
import { Inbox } from "../inbox.js";
import type { WorkerLink } from "../worker-link.js";
import type { Role } from "../worker-thread.js";

type AnyStage = Pick<
  HostedRecipe,
  | ("initialise" | "warmUp" | "expect" | "settings" | "apply" | "checkFrames" | "act")
  | ("activate" | "deactivate" | "dismantle")
> & { context: PluginContext };

/** The commands that recipe workers and publisher workers have in common. */
export abstract class StageRole<Stage extends AnyStage> implements Role, StageCommands {
  protected readonly stages: Stage[] = [];
  protected inbox: Inbox | undefined;

  constructor(protected readonly link: WorkerLink) {}

  get hasFrames(): boolean {
    return this.inbox?.hasFrames === true;
  }

  abstract step(): undefined | Promise<void>;
  protected abstract host(index: number, spec: StageSpec, input: StageInput): Promise<Stage>;
  protected abstract connect(pool: FramePool, wiring: GroupWiring): void;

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

  async apply(
    index: number,
    settings: StageSettings,
    coming: ComingFrames[],
    mustTake: FrameLayout | undefined,
  ): Promise<SentFailure | undefined> {
    const stage = this.stages[index];
    const former = stage.settings;
    stage.expect(coming);
    await stage.apply(settings);
    try {
      if (mustTake) await stage.checkFrames(mustTake);
    } catch (error) {
      await stage.apply(former);
      return toSentFailure(error);
    }
  }

  async warmUp(round: number | undefined): Promise<void> {
    for (const stage of this.stages) await stage.warmUp(round);
  }

  checkFrames(index: number, frames: FrameLayout): Promise<void> {
    return this.stages[index].checkFrames(frames);
  }

  act(index: number, name: string, inputs: Params): Promise<ActionOutcome> {
    return this.stages[index].act(name, inputs);
  }

  /** Every stage is activated, even if one before it refuses. The first refusal is the answer. */
  async activate(): Promise<void> {
    const refusals: unknown[] = [];
    for (const stage of this.stages) await stage.activate().catch((error) => refusals.push(error));
    if (refusals.length > 0) throw refusals[0];
  }

  deactivate(): Promise<void> {
    return this.#windDown("deactivate");
  }

  async dismantle(): Promise<void> {
    this.inbox = undefined;
    await this.#windDown("deactivate");
    await this.#windDown("dismantle");
  }

  /** These hooks cannot refuse, so a throw is logged, and the other stages still get theirs. */
  async #windDown(hook: "deactivate" | "dismantle"): Promise<void> {
    for (const stage of this.stages)
      await stage[hook]().catch((error) => stage.context.log.error(`${hook} failed: ${describeFailure(error)}`));
  }
}
