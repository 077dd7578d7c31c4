import { isDeepStrictEqual } from "node:util";
import { now } from "../../../base/clock.js";
import { UserError } from "../../../base/errors.js";
import type { ComingFrames, FrameLayout } from "../../../base/geometry.js";
import type { Slot } from "../../../frames/slot.js";
import { type ActionInputs, type ActionOutcome, type Actions, actionsOf } from "../../../plugin/actions.js";
import { describeFailure } from "../../../plugin/failures.js";
import type { HookContext, ParamShape, StageHooks, Verdict, WithState } from "../../../plugin/plugin.js";
import type { Params, StageSettings } from "../../shared/spec.js";
import { HostedPlugin } from "./hosted-plugin.js";
import { standInFor } from "./stand-ins.js";

const FAILURE_LOG_PERIOD_MS = 5000;
/** The weight of the newest frame in `time_us`. */
const TIME_SMOOTHING = 1 / 16;

export type FrameHandler = (frame: Slot) => Verdict | Promise<Verdict>;

/** Takes the plugin's place while it is not active. A frame comes then only if a worker has died with frames on their way. */
const refuseFrame: FrameHandler = () => {
  throw new UserError("it came after the acquisition had ended");
};

/** A recipe or a publisher inside its worker. It sees to it that the plugin's hooks come in their one order. */
export class HostedStage<
  Context extends HookContext,
  Plugin extends StageHooks<ParamShape, Context, unknown> & {
    actions?: Actions<ParamShape, WithState<Context, unknown>, ActionInputs>;
  },
> extends HostedPlugin<Context, Plugin> {
  enabled = false;
  delayMs = 0;
  revision = 0;
  /** The plugin's function for frames while it is active, and during the warm-up its stand-in. */
  handle = refuseFrame;
  protected isWarmingUp = false;
  #delaySeconds = 0;
  #isActive = false;
  #logAgainAtMs = 0;
  #unloggedFailures = 0;

  constructor(
    private readonly pluginHandler: FrameHandler,
    ...rest: ConstructorParameters<typeof HostedPlugin<Context, Plugin>>
  ) {
    super(...rest);
  }

  get settings(): StageSettings {
    const { enabled, revision } = this;
    return { params: this.context.params, enabled, delaySeconds: this.#delaySeconds, revision };
  }

  expect(comingFrames: readonly ComingFrames[]): void {
    Object.assign(this.context, { comingFrames });
  }

  async checkFrames(frames: FrameLayout): Promise<void> {
    this.enter();
    if (this.enabled) await this.plugin.checkFrames?.(frames, this.context);
  }

  async act(name: string, inputs: Params): Promise<ActionOutcome> {
    this.enter();
    return (await actionsOf(this.plugin)[name].run?.(inputs, this.context)) ?? {};
  }

  async apply({ params, enabled, delaySeconds, revision = 0 }: StageSettings): Promise<void> {
    if (!isDeepStrictEqual(params, this.context.params)) await this.setParams(params);
    this.enter();
    if (enabled !== this.enabled)
      await (enabled ? this.plugin.enable?.(this.context) : this.plugin.disable?.(this.context));
    this.enabled = enabled;
    this.#delaySeconds = delaySeconds;
    this.delayMs = delaySeconds * 1000;
    this.revision = revision;
  }

  /** A stand-in gets the blank frames, which could reach a plugin's results through its state. */
  async warmUp(round: number | undefined): Promise<void> {
    this.enter();
    this.isWarmingUp = round !== undefined;
    this.handle = round === undefined ? refuseFrame : standInFor(round);
    this.delayMs = this.isWarmingUp ? 0 : this.#delaySeconds * 1000;
  }

  async activate(): Promise<void> {
    if (this.#isActive) return;
    this.enter();
    await this.plugin.activate?.(this.context);
    this.#isActive = true;
    this.handle = this.pluginHandler;
  }

  async deactivate(): Promise<void> {
    if (!this.#isActive) return;
    this.#isActive = false;
    this.handle = refuseFrame;
    this.enter();
    await this.plugin.deactivate?.(this.context);
  }

  /** Returns the cause, which it logs unless it has just logged one, or the frame was a warm-up's. */
  reportFailure(frameNumber: number, error: unknown): string {
    const cause = describeFailure(error);
    if (this.isWarmingUp) return cause;
    if (now().ms < this.#logAgainAtMs) {
      this.#unloggedFailures++;
      return cause;
    }
    const others =
      this.#unloggedFailures > 0 ? ` (and on ${this.#unloggedFailures} frames since the last such line)` : "";
    this.context.log.error(`failed on frame ${frameNumber}${others}: ${cause}`);
    this.#logAgainAtMs = now().ms + FAILURE_LOG_PERIOD_MS;
    this.#unloggedFailures = 0;
    return cause;
  }
}

/** Adds `durationsMs[index]` to a running mean in microseconds. V8 would allocate for a fraction passed by itself. */
export function recordTime(counters: Float64Array, counter: number, durationsMs: Float64Array, index: number): void {
  const durationUs = 1000 * durationsMs[index];
  // A stream's timestamps may be anything.
  if (!Number.isFinite(durationUs)) return;
  counters[counter] += (durationUs - counters[counter]) * (counters[counter] === 0 ? 1 : TIME_SMOOTHING);
}
