import { now } from "../../../base/clock.js";
import type { ComingFrames } from "../../../base/geometry.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import { FrameTap } from "../../../frames/tap.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { Verdict } from "../../../plugin/plugin.js";
import type { Provenance } from "../../../plugin/provenance.js";
import type { Publisher, PublisherContext } from "../../../plugin/publisher.js";
import { STAGE } from "../../shared/counter-layouts.js";
import { FailureText } from "../../shared/failure-text.js";
import type { PublisherEvent } from "../../shared/protocol.js";
import { earlierResultsOf } from "../../shared/results.js";
import type { PublisherSpec, StageSettings } from "../../shared/spec.js";
import type { GroupWiring, StageInput } from "../../shared/wiring.js";
import { HostedStage, recordTime } from "../hosts/hosted-stage.js";
import { StageRole } from "./stage-role.js";

export type HostedPublisher = HostedStage<PublisherContext, Publisher>;

/** Gives the frames of one queue to one publisher. */
export default class PublisherRole extends StageRole<HostedPublisher, PublisherEvent> {
  protected stage!: HostedPublisher;
  protected counters: Float64Array = new Float64Array();
  /** The frame that is being published. */
  protected current: Slot | undefined;
  #failure!: FailureText;
  #tap!: FrameTap;
  #beganAtMs = Number.NaN;
  /** How long the last frame took in this stage, and how long since the end of its exposure. */
  readonly #durationsMs = new Float64Array(2);

  override async apply(index: number, settings: StageSettings, coming: ComingFrames[]): Promise<void> {
    await super.apply(index, settings, coming);
    this.updateGate();
  }

  step(): undefined | Promise<void> {
    const { inbox } = this;
    if (!inbox) return this.link.idle();
    if (!this.current) {
      if (!inbox.take()) return inbox.wait();
      this.begin(inbox.slot as Slot);
    }
    return this.publishCurrent();
  }

  protected async host(index: number, spec: PublisherSpec, { shapes, columns }: StageInput): Promise<HostedPublisher> {
    const earlier = earlierResultsOf(columns, () => this.current?.results);
    const publisher = await importPlugin("publisher", spec.url);
    this.stage = new HostedStage<PublisherContext, Publisher>(
      (frame) => publisher.publish(frame, this.stage.context),
      publisher,
      this.link,
      index,
      spec,
      {
        ...shapes,
        comingFrames: [],
        results: earlier.byName,
        resultValues: earlier.inOrder,
        resultUnits: columns.flatMap(({ units }) => units),
        provenance: () => this.provenanceOf(this.current),
        dataRoot: spec.dataRoot,
        serverId: spec.serverId,
        maySkip: spec.queue.maySkip,
        recording: undefined,
        path: spec.path,
        show: (message) => this.link.emit({ kind: "view", message }, [message]),
        reportTransport: (name) => this.link.emit({ kind: "transport", name }),
      },
    );
    return this.stage;
  }

  protected connect(_pool: FramePool, { input, stages: [{ failure, tap }] }: GroupWiring): void {
    [this.#failure, this.#tap] = [new FailureText(failure), new FrameTap(tap)];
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

  protected begin(slot: Slot): void {
    this.current = slot;
    this.#tap.offer(slot);
    this.#beganAtMs = now().ms;
  }

  /** Ends in `settle`, unless the stage's delay is still running. */
  protected publishCurrent(): undefined | Promise<void> {
    const { enabled, delayMs, handle } = this.stage;
    if (!enabled || this.#tap.withholds) return void this.settle(STAGE.consumed);
    const delayLeftMs = delayMs > 0 ? this.#beganAtMs + delayMs - now().ms : 0;
    if (delayLeftMs > 0) return void this.link.wait(delayLeftMs);
    this.stage.enter();
    try {
      const verdict = handle(this.current as Slot);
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
    if (verdict !== false) {
      this.#failure.noteSuccess();
      const { ms, unixSeconds } = now();
      this.#durationsMs[0] = ms - this.#beganAtMs;
      this.#durationsMs[1] = 1000 * (unixSeconds - (this.current as Slot).timeSeconds);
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
