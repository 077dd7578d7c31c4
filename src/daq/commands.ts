import { rm } from "node:fs/promises";
import { ArgumentError, messageOf, StateError, UserError } from "../base/errors.js";
import { MAX_KEYWORDS, mergeCards } from "../fits/keywords.js";
import { CommandQueue } from "../service/command-queue.js";
import { Operation } from "../service/operation.js";
import { type Daq, setAlert, sourceAlertOf } from "./daq.js";
import { DRAFT, type Producer } from "./product/producer.js";
import { camerasOf, type SourceRecord, sourceIn } from "./record.js";
import { SourceRecordings } from "./sources/recordings.js";
import { describeFailures, discardRecordings, forEachSource, liveSourcesOf, startSources } from "./sources/starting.js";

/** The commands of one acquisition, which run one at a time. Each can be repeated after a crash in its middle. */
export class DaqCommands {
  readonly #commands = new CommandQueue();
  readonly #recordings: SourceRecordings;
  #watching: Operation | undefined;

  constructor(
    readonly daq: Daq,
    private readonly producer: Producer,
  ) {
    this.#recordings = new SourceRecordings(daq);
  }

  /** Takes up the work of the present substate. For a new acquisition, that is to start it. */
  proceed(): Promise<void> {
    return this.#commands.run(async () => {
      const { daq } = this;
      if (daq.isIn("NotStarted", "Starting")) await this.#start();
      else if (daq.isIn("Acquiring")) this.#watch();
      else if (daq.isIn("Stopping")) await this.#stop(daq.record.isForced);
      else if (daq.isIn("Aborting")) await this.#abort(daq.record.isForced);
      else await this.producer.schedule(daq);
    });
  }

  stop(isForced: boolean): Promise<void> {
    return this.#commands.run(async () => {
      if (this.daq.isIn("Acquiring", "Stopping")) return this.#stop(isForced);
      if (this.daq.isIn("NotStarted", "Starting", "Aborting", "Aborted")) throw this.#refusal("stopped");
      // One that has just stopped by itself is as its caller wants it.
      if (isForced) await this.producer.force(this.daq);
    });
  }

  abort(isForced: boolean): Promise<void> {
    return this.#commands.run(() => this.#abort(isForced));
  }

  updateKeywords(cards: string[]): Promise<void> {
    return this.#commands.run(() => {
      if (!this.daq.isIn("Acquiring", "Stopping")) throw this.#refusal("given keywords");
      return this.daq.change((record) => {
        record.cards = mergeCards(record.cards, cards);
        if (record.cards.length > MAX_KEYWORDS)
          throw new ArgumentError(`an acquisition takes ${MAX_KEYWORDS} keywords`);
      });
    });
  }

  retryMerge(): Promise<void> {
    return this.#commands.run(() => {
      const { daq } = this;
      const isMerging = (daq.record.state === "StateMerging" && !daq.isIn("Aborting")) || daq.isIn("Stopped");
      if (!isMerging || !daq.isWaiting) throw this.#refusal("retried, since no step of its merge has failed");
      return this.producer.schedule(daq);
    });
  }

  /** Leaves the sources as they are, for the next run of the server. */
  suspend(): void {
    this.#watching?.cancel();
  }

  #refusal(action: string): StateError {
    const { id, state, subState } = this.daq.record;
    return new StateError(`${id} is in ${state} ${subState}, and cannot be ${action}`);
  }

  async #start(): Promise<void> {
    const { daq } = this;
    try {
      await daq.enter("StateAcquiring", "Starting");
      await startSources(daq);
      await daq.enter("StateAcquiring", "Acquiring");
    } catch (error) {
      await daq.alert("start", "Error", messageOf(error));
      await this.#abort(true).catch(() => discardRecordings(daq));
      throw error;
    }
    this.#watch();
  }

  /** Stops by itself when all cameras are complete. With metadata sources alone, only a command ends it. */
  #watch(): void {
    const { daq } = this;
    const cameras = camerasOf(daq.record);
    const live = liveSourcesOf(daq.record);
    this.#watching = new Operation().run(async (signal) => {
      const watch = (source: SourceRecord): Promise<void> => this.#recordings.watch(source, signal);
      for (const source of live.filter((each) => !cameras.includes(each))) void watch(source);
      if (cameras.length === 0 && live.length > 0) return;
      await Promise.all(cameras.map(watch));
      const areComplete = camerasOf(daq.record).every(({ recording, failure }) => recording?.end && !failure);
      if (areComplete && !signal.aborted) await this.stop(false).catch(() => daq.setWaiting(true));
    });
  }

  /** Unless it is forced, a source that fails leaves it in Stopping. It throws if all of them fail. */
  async #stop(isForced: boolean): Promise<void> {
    const { daq } = this;
    daq.isWaiting = false;
    await daq.enter("StateAcquiring", "Stopping", (record) => Object.assign(record, { isForced }));
    this.#watching?.cancel();
    const live = liveSourcesOf(daq.record);
    const failures = await forEachSource(daq, camerasOf(daq.record), (_, source) => this.#recordings.stop(source));
    for (const [name, cause] of await this.#readEndCards()) if (!failures.has(name)) failures.set(name, cause);
    const goesOn = isForced || failures.size === 0;
    await daq
      .enter("StateAcquiring", goesOn ? "Stopped" : "Stopping", (record) => {
        for (const { name } of live) {
          const cause = failures.get(name);
          const { recording } = sourceIn(record, name);
          const advice = goesOn && recording && !recording.end ? "; if it still records, end that with RecStop" : "";
          setAlert(record, sourceAlertOf(name), "Error", cause && `the source ${name} has failed: ${cause}${advice}`);
          if (goesOn) sourceIn(record, name).failure = cause;
        }
      })
      .finally(() => daq.isIn("Stopping") && daq.setWaiting(true));
    if (goesOn) await this.producer.schedule(daq);
    else if (failures.size === live.length) throw new UserError(describeFailures(failures, "stop"));
  }

  #readEndCards(): Promise<Map<string, string>> {
    const { daq } = this;
    const unread = liveSourcesOf(daq.record).filter(({ hasEndCards }) => !hasEndCards);
    return forEachSource(daq, unread, async (remote, { name, cards }) => {
      const warnings: string[] = [];
      const all = mergeCards(cards, await remote.readCards("end", (warning) => warnings.push(warning)));
      if (all.length === cards.length && warnings.length === 0 && all.every((card, index) => card === cards[index]))
        return;
      await daq.change((record) => {
        Object.assign(sourceIn(record, name), { cards: all, hasEndCards: true });
        setAlert(
          record,
          `end-keywords:${name}`,
          "Warning",
          warnings.length > 0 ? `${name}: ${warnings.join("; ")}` : undefined,
        );
      });
    });
  }

  async #abort(isForced: boolean): Promise<void> {
    const { daq, producer } = this;
    if (daq.isIn("Aborted")) return;
    if (!(await producer.withdraw(daq))) throw this.#refusal("aborted, since its product is there");
    daq.isWaiting = false;
    try {
      await daq.enter(daq.record.state, "Aborting", (record) => Object.assign(record, { isForced }));
      this.#watching?.cancel();
      const failures = await discardRecordings(daq);
      const description = failures.size > 0 ? describeFailures(failures, "abort, and may still record") : undefined;
      await daq.alert("abort", "Error", description);
      if (description && !isForced) throw new UserError(description);
      for (const name of ["sources", DRAFT])
        await rm(daq.context.workspace.pathOf(daq.record.id, name), { recursive: true, force: true });
      await daq.enter("StateCompleted", "Aborted");
    } catch (error) {
      daq.setWaiting(true);
      throw error;
    }
  }
}
