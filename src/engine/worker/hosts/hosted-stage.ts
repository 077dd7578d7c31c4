import { isDeepStrictEqual } from "node:util";
import { now } from "../../../base/clock.js";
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

type FrameHandler = (frame: Slot) => Verdict | Promise<Verdict>;

/** A recipe or a publisher inside its worker. */
export class HostedStage<
  Context extends HookContext,
  Plugin extends StageHooks<ParamShape, Context, unknown> & {
    actions?: Actions<ParamShape, WithState<Context, unknown>, ActionInputs>;
    warmUp?(isWarmUp: boolean, context: WithState<Context, unknown>): unknown;
    rehearse?(isWarmUp: boolean, context: WithState<Context, unknown>): unknown;
  },
> extends HostedPlugin<Context, Plugin> {
  enabled = false;
  delayMs = 0;
  revision = 0;
  /** The plugin's function for frames, or during a warm-up its stand-in. */
  handle: FrameHandler;
  #delaySeconds = 0;
  #isActive = false;
  #isWarmUp = false;
  #logAgainAtMs = 0;
  #unloggedFailures = 0;

  constructor(
    private readonly pluginHandler: FrameHandler,
    ...rest: ConstructorParameters<typeof HostedPlugin<Context, Plugin>>
  ) {
    super(...rest);
    this.handle = pluginHandler;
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

  async warmUp(round: number | undefined): Promise<void> {
    this.enter();
    const hasChanged = this.#isWarmUp !== (round !== undefined);
    this.#isWarmUp = round !== undefined;
    if (hasChanged && this.wantsWarmUp) await this.#warmUpHook?.call(this.plugin, this.#isWarmUp, this.context);
    this.handle = round === undefined || this.wantsWarmUp ? this.pluginHandler : standInFor(round);
    this.delayMs = this.#isWarmUp ? 0 : this.#delaySeconds * 1000;
  }

  protected get wantsWarmUp(): boolean {
    return this.#warmUpHook !== undefined;
  }

  get #warmUpHook(): Plugin["warmUp"] {
    return this.plugin.rehearse ?? this.plugin.warmUp;
  }

  async activate(): Promise<void> {
    this.enter();
    await this.plugin.activate?.(this.context);
    this.#isActive = true;
  }

  async deactivate(): Promise<void> {
    if (!this.#isActive) return;
    this.#isActive = false;
    this.enter();
    await this.plugin.deactivate?.(this.context);
  }

  /** Returns the cause, which it logs unless it has just logged one, or the frame was a warm-up's. */
  reportFailure(frameNumber: number, error: unknown): string {
    const cause = describeFailure(error);
    if (this.#isWarmUp) return cause;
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
