import { isDeepStrictEqual } from "node:util";
import { now } from "../../../base/clock.js";
import { describeFailure } from "../../../plugin/failures.js";
import type { ParamShape, PluginContext, StageHooks } from "../../../plugin/plugin.js";
import type { StageSettings } from "../../shared/spec.js";
import { HostedPlugin } from "./hosted-plugin.js";

const FAILURE_LOG_PERIOD_MS = 5000;
/** The weight of the newest frame in `time_us`. */
const TIME_SMOOTHING = 1 / 16;

/** A recipe or a publisher inside its worker. */
export class HostedStage<
  Context extends PluginContext,
  Plugin extends StageHooks<ParamShape, Context, unknown>,
> extends HostedPlugin<Context, Plugin> {
  enabled = false;
  delayMs = 0;
  #isActive = false;
  #logAgainAtMs = 0;
  #unloggedFailures = 0;

  async apply({ params, enabled, delaySeconds }: StageSettings): Promise<void> {
    if (!isDeepStrictEqual(params, this.context.params)) await this.setParams(params);
    this.enter();
    if (enabled !== this.enabled)
      await (enabled ? this.plugin.enable?.(this.context) : this.plugin.disable?.(this.context));
    this.enabled = enabled;
    this.delayMs = delaySeconds * 1000;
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

  logFailure(frameNumber: number, error: unknown): void {
    if (now().ms < this.#logAgainAtMs) {
      this.#unloggedFailures++;
      return;
    }
    const others =
      this.#unloggedFailures > 0 ? ` (and on ${this.#unloggedFailures} frames since the last such line)` : "";
    this.context.log.error(`failed on frame ${frameNumber}${others}: ${describeFailure(error)}`);
    this.#logAgainAtMs = now().ms + FAILURE_LOG_PERIOD_MS;
    this.#unloggedFailures = 0;
  }
}

/** Adds `durationsMs[index]` to a running mean in microseconds. V8 would allocate for a fraction passed by itself. */
export function recordTime(counters: Float64Array, counter: number, durationsMs: Float64Array, index: number): void {
  const durationUs = 1000 * durationsMs[index];
  // A stream's timestamps may be anything.
  if (!Number.isFinite(durationUs)) return;
  counters[counter] += (durationUs - counters[counter]) * (counters[counter] === 0 ? 1 : TIME_SMOOTHING);
}
