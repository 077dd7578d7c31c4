import { isDeepStrictEqual } from "node:util";
import { now } from "../../../base/clock.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import { FrameTap } from "../../../frames/tap.js";
import type { ActionOutcome } from "../../../plugin/actions.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { Verdict } from "../../../plugin/plugin.js";
import { STAGE } from "../../shared/counter-layouts.js";
import { FailureText } from "../../shared/failure-text.js";
import { LatestResults } from "../../shared/results.js";
import type { Params, StageSpec } from "../../shared/spec.js";
import { type GroupWiring, NO_GROUP, type StageInput } from "../../shared/wiring.js";
import { FanOut } from "../fan-out.js";
import { HostedRecipe } from "../hosts/hosted-recipe.js";
import { recordTime } from "../hosts/hosted-stage.js";
import type { Inbox } from "../inbox.js";
import { StageRole } from "./stage-role.js";

/**
 * Takes a frame through a run of recipes. Several such workers may share a queue: each waits its turn to pass its
 * frame on, which keeps the frames in order and gives the counters one writer at a time.
 */
export default class RecipeRole extends StageRole<HostedRecipe> {
  #fanOut: FanOut | undefined;
  #counters: Float64Array[] = [];
  #latest: LatestResults[] = [];
  #failures: FailureText[] = [];
  #taps: FrameTap[] = [];
  #durationsMs = new Float64Array();
  /** The frame as the recipes so far have made it. Undefined once one of them has left it out or failed on it. */
  #frame: Slot | undefined;
  /** How many recipes have processed the current frame. */
  #done = 0;
  /** The counter in which the last recipe that ran counts the current frame. */
  #outcome: number = STAGE.frames;
  /** Why that recipe failed, if it did. */
  #failure = "";
  #beganAtMs = Number.NaN;

  protected async host(index: number, spec: StageSpec, input: StageInput): Promise<HostedRecipe> {
    return new HostedRecipe(await importPlugin("recipe", spec.url), this.link, index, spec, input);
  }

  protected connect(pool: FramePool, { outputs, stages }: GroupWiring): void {
    this.#fanOut = new FanOut(outputs, pool);
    this.#counters = stages.map(({ counters }) => counters);
    this.#latest = stages.map(({ latestResults }) => new LatestResults(latestResults));
    this.#failures = stages.map(({ failure }) => new FailureText(failure));
    this.#taps = stages.map(({ tap }) => new FrameTap(tap));
    this.#durationsMs = new Float64Array(stages.length);
    for (const [index, wiring] of stages.entries()) {
      this.stages[index].attach(pool, wiring);
      if (wiring.group !== NO_GROUP) pool.touch(wiring.group);
    }
  }

  /** An action may change results, which then show before the next frame. */
  override async act(index: number, name: string, inputs: Params): Promise<ActionOutcome> {
    const { results } = this.stages[index];
    const before = results.slice();
    const outcome = await super.act(index, name, inputs);
    if (this.#latest[index]?.isWritten && !isDeepStrictEqual(before, results)) this.#latest[index].write(results);
    return outcome;
  }

  step(): undefined | Promise<void> {
    const { inbox } = this;
    const fanOut = this.#fanOut;
    if (!inbox || !fanOut) return this.link.idle();
    if (!inbox.slot && !this.#take(inbox)) return inbox.wait();
    while (this.#frame && this.#done < this.stages.length) {
      const { enabled, delayMs } = this.stages[this.#done];
      const delayLeftMs = enabled && delayMs > 0 ? this.#beganAtMs + delayMs - now().ms : 0;
      if (delayLeftMs > 0) return void this.link.wait(delayLeftMs);
      const pending = this.#process(this.#frame);
      if (pending) return pending;
    }
    if (inbox.awaitTurn() && (!this.#frame || fanOut.awaitRoom())) this.#commit(inbox, fanOut);
  }

  #take(inbox: Inbox): boolean {
    this.#frame = inbox.take();
    if (!this.#frame) return false;
    this.#frame.retain();
    this.#done = 0;
    this.#beganAtMs = now().ms;
    return true;
  }

  #process(frame: Slot): undefined | Promise<void> {
    const recipe = this.stages[this.#done];
    const tap = this.#taps[this.#done];
    tap.offer(frame);
    try {
      const verdict = tap.withholds ? recipe.withhold(frame) : recipe.process(frame);
      if (verdict instanceof Promise) return verdict.then(this.#onProcessed, this.#onFailed);
      this.#onProcessed(verdict);
    } catch (error) {
      this.#onFailed(error);
    }
  }

  readonly #onProcessed = (verdict: Verdict): void => this.#advance(verdict === false ? STAGE.consumed : STAGE.frames);

  readonly #onFailed = (error: unknown): void => {
    const recipe = this.stages[this.#done];
    this.#failure = recipe.reportFailure(this.#frame?.number ?? Number.NaN, error);
    recipe.results.fill(Number.NaN);
    this.#advance(STAGE.failed);
  };

  #advance(outcome: number): void {
    const recipe = this.stages[this.#done];
    const nowMs = now().ms;
    if (outcome !== STAGE.frames) recipe.discard();
    this.#frame = outcome === STAGE.frames ? recipe.passOn() : undefined;
    this.#outcome = outcome;
    this.#durationsMs[this.#done++] = nowMs - this.#beganAtMs;
    this.#beganAtMs = nowMs;
  }

  #commit(inbox: Inbox, fanOut: FanOut): void {
    for (let index = 0; index < this.#done; index++) {
      const outcome = index === this.#done - 1 ? this.#outcome : STAGE.frames;
      this.#latest[index].write(this.stages[index].results);
      if (outcome === STAGE.failed) this.#failures[index].write(this.#failure);
      else this.#failures[index].noteSuccess();
      this.#counters[index][outcome]++;
      recordTime(this.#counters[index], STAGE.timeUs, this.#durationsMs, index);
    }
    // Delivered only after counting, so that no stage ever has a frame that the one before it has not counted.
    if (this.#frame) fanOut.deliver(this.#frame);
    inbox.finish();
  }
}
