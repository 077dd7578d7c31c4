import { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { now, within } from "../base/clock.js";
import { ArgumentError, messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { CommandQueue } from "../service/command-queue.js";
import { DaqCommands } from "./acquisition.js";
import { Daq, type DaqContext, statusOf } from "./daq.js";
import { idSchema } from "./merge/specification.js";
import { Producer } from "./product/producer.js";
import { camerasOf, type DaqRecord, type DaqRequest, RECORD_VERSION, type SourceRecord } from "./record.js";
import type { DaqSettings } from "./settings.js";
import { Connections } from "./sources/connections.js";
import { serverKeyOf, settingsOfSource } from "./sources/endpoint.js";
import { RemoteSource } from "./sources/remote-source.js";
import { type AwaitDaqReply, type DaqStatus, hasReached, MAX_AWAIT_SECONDS, type Phase } from "./states.js";
import { Workspace } from "./workspace.js";

const MAX_ACTIVE = 1000;
const MAX_WAITERS = 100;
const RECENT_COUNT = 100;
const CLOSE_MS = 2000;

/** All the acquisitions of a server. */
export class Acquisitions extends EventEmitter<{ change: [DaqStatus] }> implements DaqContext {
  readonly workspace: Workspace;
  /** The folders in the workspace whose state could not be read. */
  problems: string[] = [];
  readonly #active = new Map<string, DaqCommands>();
  /** The acquisitions that have completed last, the newest first. */
  #recent: DaqStatus[] = [];
  readonly #connections = new Connections();
  readonly #producer = new Producer();
  readonly #admissions = new CommandQueue();
  #lastFileIdMs = 0;
  #waiters = 0;
  #queueText = "";
  #queueWritten: Promise<void> = Promise.resolve();

  constructor(
    public settings: DaqSettings,
    readonly log: Logger,
  ) {
    super();
    this.setMaxListeners(0);
    this.workspace = new Workspace(settings.dataRoot);
  }

  /** The oldest first. */
  get active(): DaqCommands[] {
    return [...this.#active.values()];
  }

  get recent(): readonly DaqStatus[] {
    return this.#recent;
  }

  async load(): Promise<void> {
    await this.workspace.open();
    const { records, problems } = await this.workspace.readInProgress();
    this.problems = problems;
    for (const problem of problems) this.log.error(problem);
    for (const record of records) {
      if (record.state === "StateCompleted") await this.workspace.archive(record.id);
      else this.#add(record);
    }
    this.#recent = (await this.workspace.readRecentlyArchived(RECENT_COUNT)).map(statusOf);
  }

  /** Goes on with the acquisitions that an earlier run has left. */
  resume(): void {
    this.#connections.warmUp(this.settings.sources.values(), this.settings.timeoutMs);
    for (const acquisition of this.active) {
      const { id, subState } = acquisition.daq.record;
      this.log.notice(`${id} goes on from ${subState}`);
      acquisition.proceed().catch((error) => this.log.error(`${id}: ${messageOf(error)}`));
    }
  }

  async close(): Promise<void> {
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

  async awaitPhase(id: string, goal: Phase, timeoutSeconds: number): Promise<AwaitDaqReply> {
    if (!(timeoutSeconds >= 0)) throw new ArgumentError("the timeout is in seconds, and not below 0");
    if (this.#waiters >= MAX_WAITERS) throw new UserError(`${MAX_WAITERS} clients are waiting already`);
    let listener = (_status: DaqStatus): void => {};
    const reached = new Promise<DaqStatus>((resolve) => {
      listener = (status) => status.id === id && hasReached(status, goal) && resolve(status);
    });
    this.#waiters++;
    this.on("change", listener);
    try {
      listener(await this.statusOf(id));
      const status = await within(1000 * Math.min(timeoutSeconds, MAX_AWAIT_SECONDS), reached);
      return { timeout: !status, status: status ?? (await this.statusOf(id)) };
    } finally {
      this.#waiters--;
      this.off("change", listener);
    }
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

  #add(record: DaqRecord): DaqCommands {
    const acquisition = new DaqCommands(new Daq(record, this), this.#producer);
    this.#active.set(record.id, acquisition);
    return acquisition;
  }

  #checkCamerasAreFree(request: DaqRequest): void {
    const keyOf = ({ url }: SourceRecord): string => serverKeyOf(url as string);
    for (const { record } of this.active.map(({ daq }) => daq)) {
      if (record.state !== "StateAcquiring" || record.subState === "Stopped") continue;
      const taken = camerasOf(request).find((camera) => camerasOf(record).map(keyOf).includes(keyOf(camera)));
      if (taken) throw new UserError(`the source ${taken.name} cannot start: ${record.id} has its camera`);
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
    if (this.#active.size >= MAX_ACTIVE) throw new UserError(`${MAX_ACTIVE} acquisitions are active already`);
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
