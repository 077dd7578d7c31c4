import { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { now, within } from "../base/clock.js";
import { ArgumentError, BusyError, messageOf, StateError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { required } from "../base/types.js";
import { CommandQueue } from "../service/command-queue.js";
import { DaqCommands } from "./commands.js";
import { Daq, type DaqContext, statusOf } from "./daq.js";
import { idSchema } from "./merge/specification.js";
import { Producer } from "./product/producer.js";
import { camerasOf, type DaqRecord, type DaqRequest, RECORD_VERSION, type SourceRecord } from "./record.js";
import type { DaqSettings } from "./settings.js";
import { settingsOfSource } from "./settings.js";
import { Connections } from "./sources/connections.js";
import { serverKeyOf } from "./sources/endpoint.js";
import { RemoteSource } from "./sources/remote-source.js";
import { type AwaitDaqReply, type DaqStatus, hasReached, MAX_AWAIT_SECONDS, type Phase } from "./states.js";
import { Workspace } from "./workspace.js";

const MAX_ACTIVE = 1000;
const PROBLEM_CHECK_MS = 1000;
const RECENT_COUNT = 100;
const CLOSE_MS = 2000;

/** All the acquisitions of a server. */
export class Acquisitions extends EventEmitter<{ change: [DaqStatus] }> implements DaqContext {
  readonly workspace: Workspace;
  /** Why the state in a folder of the workspace cannot be read, by the folder's name. */
  #problems = new Map<string, string>();
  readonly #active = new Map<string, DaqCommands>();
  /** The acquisitions that have completed last, the newest first. */
  #recent: DaqStatus[] = [];
  readonly #connections = new Connections();
  readonly #producer = new Producer();
  readonly #admissions = new CommandQueue();
  #lastFileIdMs = 0;
  #isClosed = false;
  #queueText = "";
  #queueWritten: Promise<void> = Promise.resolve();

  constructor(
    public settings: DaqSettings,
    readonly log: Logger,
  ) {
    super();
    this.workspace = new Workspace(settings.dataRoot);
  }

  /** The oldest first. */
  get active(): DaqCommands[] {
    return [...this.#active.values()];
  }

  get problems(): string[] {
    return [...this.#problems.values()];
  }

  get recent(): readonly DaqStatus[] {
    return this.#recent;
  }

  async load(): Promise<void> {
    await this.workspace.open();
    await this.#adoptStored();
    this.#recent = (await this.workspace.readRecentlyArchived(RECENT_COUNT)).map(statusOf);
  }

  /** Goes on with the acquisitions that an earlier run has left. */
  resume(): void {
    this.#connections.warmUp(this.settings.sources.values(), this.settings.timeoutMs);
    for (const acquisition of this.active) this.#goOn(acquisition);
    this.#watchProblems();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const acquisition of this.active) acquisition.suspend();
    await within(CLOSE_MS, Promise.all([this.#producer.close(), this.#connections.close(), this.#queueWritten]));
    this.workspace.close();
  }

  async start(request: DaqRequest): Promise<DaqCommands> {
    const acquisition = await this.#admissions.run(() => this.#admit(request));
    await acquisition.proceed();
    return acquisition;
  }

  /** Undefined for one that has completed. An unknown id is refused. */
  async find(id: string): Promise<DaqCommands | undefined> {
    if (!this.#active.has(id)) await this.statusOf(id);
    return this.#active.get(id);
  }

  async statusOf(id: string): Promise<DaqStatus> {
    const known = this.#active.get(id)?.daq.status ?? this.#recent.find((status) => status.id === id);
    if (known) return known;
    const archived = id !== "" && idSchema.safeParse(id).success && (await this.workspace.readArchived(id));
    if (archived) return statusOf(archived);
    throw new ArgumentError(`there is no acquisition ${JSON.stringify(id.slice(0, 80))}`);
  }

  async awaitPhase(id: string, goal: Phase, timeoutSeconds: number, hangUp?: AbortSignal): Promise<AwaitDaqReply> {
    if (!(timeoutSeconds >= 0)) throw new ArgumentError("the timeout is in seconds, and not below 0");
    const daq = this.#active.get(id)?.daq;
    const limits = { timeoutMs: 1000 * Math.min(timeoutSeconds, MAX_AWAIT_SECONDS), hangUp };
    const reached = await daq?.operation.wait(limits, () => (hasReached(daq.record, goal) ? daq.status : undefined));
    const status = reached && reached.state !== "StateCompleted" ? reached : await this.statusOf(id);
    return { timeout: !hasReached(status, goal), status };
  }

  remoteOf({ name, url }: SourceRecord): RemoteSource {
    return new RemoteSource(this.#connections, settingsOfSource(this.settings, name, url), this.settings.timeoutMs);
  }

  onChange(daq: Daq): void {
    const { status } = daq;
    if (status.state === "StateCompleted" && this.#active.delete(status.id))
      this.#recent = [{ ...status, waiting: false }, ...this.#recent].slice(0, RECENT_COUNT);
    this.#showQueue();
    this.emit("change", status);
  }

  /** queue.json is for people and scripts. The server itself goes by the acquisitions' own states. */
  #showQueue(): void {
    const ids = this.active.flatMap(({ daq: { record } }) => (record.state === "StateMerging" ? [record.id] : []));
    if (JSON.stringify(ids) === this.#queueText) return;
    this.#queueText = JSON.stringify(ids);
    this.#queueWritten = this.#queueWritten.then(() => this.workspace.writeQueue(ids)).catch(() => {});
  }

  /** Takes in the acquisitions that the workspace has in these folders, or in all. Returns those that are to go on. */
  async #adoptStored(folders?: string[]): Promise<DaqCommands[]> {
    const { records, problems } = await this.workspace.readInProgress(folders);
    for (const [folder, problem] of problems) if (this.#problems.get(folder) !== problem) this.log.error(problem);
    this.#problems = problems;
    for (const { id } of records.filter(({ state }) => state === "StateCompleted")) await this.workspace.archive(id);
    return records.filter(({ state }) => state !== "StateCompleted").map((record) => this.#add(record));
  }

  #goOn(acquisition: DaqCommands): void {
    const { id, subState } = acquisition.daq.record;
    this.log.notice(`${id} goes on from ${subState}`);
    this.onChange(acquisition.daq);
    acquisition.proceed().catch((error) => this.log.error(`${id}: ${messageOf(error)}`));
  }

  /** Somebody may mend or remove a folder that could not be read. One that has been mended goes on. */
  #watchProblems(): void {
    const lookAgain = async (): Promise<void> => {
      if (this.#isClosed) return;
      const adopting = this.#admissions.run(() => this.#adoptStored([...this.#problems.keys()]));
      for (const acquisition of await adopting.catch(() => [])) if (!this.#isClosed) this.#goOn(acquisition);
      this.#watchProblems();
    };
    if (this.#problems.size > 0) setTimeout(() => void lookAgain(), PROBLEM_CHECK_MS).unref();
  }

  #add(record: DaqRecord): DaqCommands {
    const acquisition = new DaqCommands(new Daq(record, this), this.#producer);
    this.#active.set(record.id, acquisition);
    return acquisition;
  }

  #checkCamerasAreFree(request: DaqRequest): void {
    const keyOf = ({ url }: SourceRecord): string => serverKeyOf(required(url, "the camera's URL"));
    for (const { record } of this.active.map(({ daq }) => daq)) {
      if (record.state !== "StateAcquiring" || record.subState === "Stopped") continue;
      const taken = camerasOf(request).find((camera) => camerasOf(record).map(keyOf).includes(keyOf(camera)));
      if (taken) throw new StateError(`the source ${taken.name} cannot start: ${record.id} has its camera`);
    }
  }

  #newFileId(prefix: string): string {
    for (;;) {
      this.#lastFileIdMs = Math.max(Date.now(), this.#lastFileIdMs + 1);
      const fileId = `${this.settings.instrument}.${new Date(this.#lastFileIdMs).toISOString().slice(0, -1)}`;
      if (!this.workspace.has(fileId) && !existsSync(this.workspace.resultOf({ prefix, fileId }))) return fileId;
    }
  }

  async #admit(request: DaqRequest): Promise<DaqCommands> {
    if (this.#active.size >= MAX_ACTIVE) throw new BusyError(`${MAX_ACTIVE} acquisitions are active already`);
    if (request.id && this.workspace.has(request.id)) throw new ArgumentError(`the id ${request.id} has been used`);
    this.#checkCamerasAreFree(request);
    const fileId = this.#newFileId(request.prefix);
    const record: DaqRecord = {
      version: RECORD_VERSION,
      ...request,
      ...{ id: request.id || fileId, fileId, instrument: this.settings.instrument },
      ...{ state: "StateAcquiring", subState: "NotStarted", timestamp: now().unixSeconds, alerts: [], result: "" },
      ...{ absTime: 0, starts: 0, isForced: false, isMerged: false },
    };
    await this.workspace.create(record);
    const acquisition = this.#add(record);
    this.onChange(acquisition.daq);
    return acquisition;
  }
}
