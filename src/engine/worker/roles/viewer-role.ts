import { now } from "../../../base/clock.js";
import { encodeFrame } from "../../../frames/frame-message.js";
import { NewestFrame } from "../../../frames/newest.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import type { ViewerCommands } from "../../shared/commands.js";
import { STAGE } from "../../shared/counter-layouts.js";
import type { GroupWiring } from "../../shared/wiring.js";
import PublisherRole from "./publisher-role.js";

/** Runs a publisher for people to watch. It keeps only the newest frame, and publishes it when its rate allows. */
export default class ViewerRole extends PublisherRole implements ViewerCommands {
  #isWatched = false;
  /** False until the main thread has taken the last frame, so that frames cannot pile up on the way to it. */
  #mayShow = false;
  #newest: Slot | undefined;
  #dueAtMs = 0;
  #kept: NewestFrame | undefined;

  watch(isWatched: boolean): void {
    this.#isWatched = this.#mayShow = isWatched;
    this.updateGate();
  }

  snapshot(): ArrayBuffer | undefined {
    const { current } = this;
    const { engine, results, arena } = this.stage.context;
    const message = this.#kept?.read((slot) => {
      // The context's results are those of the current frame.
      this.current = slot;
      return encodeFrame(
        engine.path,
        slot,
        { results, marks: engine.marks() },
        arena.bytesAt(slot.address, slot.byteLength),
      );
    });
    this.current = current;
    return message;
  }

  override step(): undefined | Promise<void> {
    const { inbox } = this;
    if (!inbox) return this.link.idle();
    for (; inbox.take(); inbox.finish()) {
      // Counted first, so that the stage never seems empty in between.
      this.counters[STAGE.held]++;
      if (this.#newest) this.#drop(STAGE.consumed);
      this.#newest = inbox.slot;
      this.#newest?.retain();
    }
    if (!this.#newest) return inbox.wait();
    if (!this.wantsFrames) return void this.#drop(STAGE.consumed);
    const waitMs = this.#mayShow ? this.#dueAtMs - now().ms : Number.POSITIVE_INFINITY;
    if (waitMs > 0) return void this.link.wait(waitMs);
    if (this.current) this.current = this.#newest;
    else this.begin(this.#newest);
    return this.publish(this.#newest);
  }

  protected override connect(pool: FramePool, wiring: GroupWiring): void {
    this.#kept = wiring.input.newest && new NewestFrame(wiring.input.newest, pool);
    super.connect(pool, wiring);
  }

  protected override get wantsFrames(): boolean {
    return this.stage.enabled && this.#isWatched;
  }

  protected override settle(counter: number): void {
    this.current = undefined;
    this.#mayShow = counter !== STAGE.frames;
    this.#dueAtMs = now().ms + 1000 / (this.stage.plugin.viewRateHz?.(this.stage.context.params) ?? 1);
    this.#drop(counter);
  }

  #drop(counter: number): void {
    this.#newest?.release();
    this.#newest = undefined;
    this.counters[counter]++;
    this.counters[STAGE.held]--;
  }
}
