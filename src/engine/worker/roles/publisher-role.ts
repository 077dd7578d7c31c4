import { now } from "../../../base/clock.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import { FrameTap } from "../../../frames/tap.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { Verdict } from "../../../plugin/plugin.js";
import type { Provenance } from "../../../plugin/provenance.js";
import type { StageCommands } from "../../shared/commands.js";
import { STAGE } from "../../shared/counter-layouts.js";
import { FailureText } from "../../shared/failure-text.js";
import type { SentFailure } from "../../shared/plugin-error.js";
import type { PublisherSpec } from "../../shared/spec.js";
import type { GroupWiring, StageInput } from "../../shared/wiring.js";
import { HostedPublisher } from "../hosts/hosted-publisher.js";
import { recordTime } from "../hosts/hosted-stage.js";
import { StageRole } from "./stage-role.js";

/** Gives the frames of one queue to one publisher. */
export default class PublisherRole extends StageRole<HostedPublisher> {
  /** The frame that is being published. */
  protected current: Slot | undefined;
  // These three lead nowhere until the role is attached.
  protected counters: Float64Array = new Float64Array();
  #failure = new FailureText();
  #tap = FrameTap.create();
  #beganAtMs = Number.NaN;
  /** How long the last frame took in this stage, and how long since the end of its exposure. */
  readonly #durationsMs = new Float64Array(2);

  override async apply(...change: Parameters<StageCommands["apply"]>): Promise<SentFailure | undefined> {
    const unfitness = await super.apply(...change);
    this.updateGate();
    return unfitness;
  }

  step(): undefined | Promise<void> {
    const { inbox, current } = this;
    if (!inbox) return this.link.idle();
    if (current) return this.publish(current);
    const slot = inbox.take();
    return slot ? this.publish(this.begin(slot)) : inbox.wait();
  }

  protected get stage(): HostedPublisher {
    return this.stages[0];
  }

  protected async host(index: number, spec: PublisherSpec, input: StageInput): Promise<HostedPublisher> {
    return new HostedPublisher(await importPlugin("publisher", spec.url), this.link, index, spec, input, {
      slotResults: () => this.current?.results,
      provenance: () => this.provenanceOf(this.current),
      emit: (event, transferred) => this.link.emit(event, transferred),
    });
  }

  protected connect(_pool: FramePool, { input, stages: [{ failure, tap }] }: GroupWiring): void {
    this.#failure = new FailureText(failure);
    this.#tap = new FrameTap(tap);
    this.counters = input.counters;
    this.updateGate();
  }

  protected provenanceOf(_slot: Slot | undefined): Provenance {
    throw new Error("only a publisher that records is told a frame's provenance");
  }

  protected get wantsFrames(): boolean {
    return this.stage.enabled;
  }

  /** Closes the queue while the publisher wants no frames. They are then counted without waking this worker. */
  protected updateGate(): void {
    this.counters[STAGE.isClosed] = this.wantsFrames ? 0 : 1;
  }

  protected begin(slot: Slot): Slot {
    this.current = slot;
    this.#tap.offer(slot);
    this.#beganAtMs = now().ms;
    return slot;
  }

  /** Ends in `settle`, unless the stage's delay is still running. */
  protected publish(current: Slot): undefined | Promise<void> {
    const { enabled, delayMs, handle } = this.stage;
    if (!enabled || this.#tap.withholds) return void this.settle(STAGE.consumed);
    const delayLeftMs = delayMs > 0 ? this.#beganAtMs + delayMs - now().ms : 0;
    if (delayLeftMs > 0) return void this.link.wait(delayLeftMs);
    this.stage.enter();
    try {
      const verdict = handle(current);
      if (verdict instanceof Promise) return verdict.then(this.#onPublished, this.#onFailed);
      this.#onPublished(verdict);
    } catch (error) {
      this.#onFailed(error);
    }
  }

  /** Counts the current frame, and lets go of it. */
  protected settle(counter: number, _error?: unknown): void {
    this.counters[counter]++;
    this.current = undefined;
    this.inbox?.finish();
  }

  readonly #onPublished = (verdict: Verdict): void => {
    const { current } = this;
    if (verdict !== false && current) {
      this.#failure.noteSuccess();
      const { ms, unixSeconds } = now();
      this.#durationsMs[0] = ms - this.#beganAtMs;
      this.#durationsMs[1] = 1000 * (unixSeconds - current.timeSeconds);
      recordTime(this.counters, STAGE.timeUs, this.#durationsMs, 0);
      recordTime(this.counters, STAGE.latencyUs, this.#durationsMs, 1);
    }
    this.settle(verdict === false ? STAGE.consumed : STAGE.frames);
  };

  readonly #onFailed = (error: unknown): void => {
    this.#failure.write(this.stage.reportFailure(this.current?.number ?? Number.NaN, error));
    this.settle(STAGE.failed, error);
  };
}
