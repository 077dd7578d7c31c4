import { isDeepStrictEqual } from "node:util";
import { monotonicMs } from "../base/clock.js";
import { messageOf } from "../base/errors.js";
import type { ParamShape, PluginContext, StageHooks } from "../plugin/plugin.js";
import { STAGE } from "./counters.js";
import { HostedPlugin } from "./hosted-plugin.js";
import type { StageSettings } from "./spec.js";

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
    if (monotonicMs() < this.#logAgainAtMs) {
      this.#unloggedFailures++;
      return;
    }
    const others =
      this.#unloggedFailures > 0 ? ` (and on ${this.#unloggedFailures} frames since the last such line)` : "";
    this.context.log.error(`failed on frame ${frameNumber}${others}: ${messageOf(error)}`);
    this.#logAgainAtMs = monotonicMs() + FAILURE_LOG_PERIOD_MS;
    this.#unloggedFailures = 0;
  }
}

export function recordTime(counters: Float64Array, durationMs: number, index: number = STAGE.timeUs): void {
  // A stream's timestamps may be anything.
  if (!Number.isFinite(durationMs)) return;
  counters[index] += (durationMs * 1000 - counters[index]) * (counters[index] === 0 ? 1 : TIME_SMOOTHING);
}
