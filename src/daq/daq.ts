import { isDeepStrictEqual } from "node:util";
import { now } from "../base/clock.js";
import { messageOf } from "../base/errors.js";
import { type Logger, oneLine, shortened } from "../base/logger.js";
import { Operation } from "../service/operation.js";
import { camerasOf, type DaqRecord, type SourceRecord } from "./record.js";
import type { DaqSettings } from "./settings.js";
import type { RemoteSource } from "./sources/remote-source.js";
import type { Alert, DaqState, DaqStatus, DaqSubState } from "./states.js";
import type { Workspace } from "./workspace.js";

const MAX_DESCRIPTION_CHARACTERS = 1000;
/** A camera that has failed for less than this may only be reconnecting. */
const BRIEF_FAILURE_SECONDS = 5;

/** What all acquisitions of a server share. */
export interface DaqContext {
  readonly settings: DaqSettings;
  readonly workspace: Workspace;
  readonly log: Logger;
  remoteOf(source: SourceRecord): RemoteSource;
  /** The acquisition has a new status. */
  onChange(daq: Daq): void;
}

/** Raises, changes or with no description clears an alert. It keeps the time at which it was first raised. */
export function setAlert(record: DaqRecord, id: string, severity: Alert["severity"], description?: string): void {
  const timestamp = record.alerts.find((alert) => alert.id === id)?.timestamp ?? now().unixSeconds;
  const raised = description
    ? [{ id, severity, description: oneLine(shortened(description, MAX_DESCRIPTION_CHARACTERS)), timestamp }]
    : [];
  record.alerts = [...record.alerts.filter((alert) => alert.id !== id), ...raised].sort(
    (one, other) => one.timestamp - other.timestamp || one.id.localeCompare(other.id),
  );
}

export const sourceAlertOf = (name: string): string => `source:${name}`;

/** Whether all cameras but those that have failed are complete, so that it will not stop by itself. */
function isStuck(record: DaqRecord): boolean {
  const failedSince = (name: string): number =>
    record.alerts.find(({ id }) => id === sourceAlertOf(name))?.timestamp ?? Number.POSITIVE_INFINITY;
  const open = camerasOf(record).filter(({ recording, failure }) => !recording?.end || failure);
  const haveFailed = open.every(({ name }) => now().unixSeconds - failedSince(name) > BRIEF_FAILURE_SECONDS);
  return record.subState === "Acquiring" && open.length > 0 && haveFailed;
}

export function statusOf({ id, fileId, state, subState, timestamp, alerts, result }: DaqRecord): DaqStatus {
  const error = alerts.some(({ severity }) => severity === "Error");
  return { id, fileId, state, subState, timestamp, error, alerts, result, waiting: false, progress: null };
}

/** One acquisition's state. Every change is on disk before anybody can see it. */
export class Daq {
  /** It goes no further without a command. */
  isWaiting = false;
  /** By camera, the share that it has recorded. */
  readonly progress = new Map<string, number>();
  /** It ends in StateCompleted, and its result is the product's path. An acquisition that was aborted is Cancelled. */
  readonly operation = new Operation<string>(() =>
    this.progress.size > 0 ? Math.min(...this.progress.values()) : undefined,
  );
  #record: DaqRecord;
  #lastChange: Promise<unknown> = Promise.resolve();
  /** The one alert that cannot be written down: that writing fails. */
  #unsaved: Alert | undefined;

  constructor(
    record: DaqRecord,
    readonly context: DaqContext,
  ) {
    this.#record = record;
  }

  get record(): Readonly<DaqRecord> {
    return this.#record;
  }

  get status(): DaqStatus {
    const alerts = [...this.#record.alerts, ...(this.#unsaved ? [this.#unsaved] : [])];
    const progress = this.operation.progress ?? null;
    return { ...statusOf({ ...this.#record, alerts }), waiting: this.isWaiting || isStuck(this.#record), progress };
  }

  isIn(...subStates: DaqSubState[]): boolean {
    return subStates.includes(this.#record.subState);
  }

  /** Changes run one at a time, each on a copy of what the one before has saved. It throws if saving fails. */
  change(edit: (record: DaqRecord) => void): Promise<void> {
    const change = this.#lastChange.then(() => this.#save(edit));
    this.#lastChange = change.catch(() => {});
    return change;
  }

  enter(state: DaqState, subState: DaqSubState, edit?: (record: DaqRecord) => void): Promise<void> {
    return this.change((record) => {
      Object.assign(record, { state, subState });
      edit?.(record);
    });
  }

  /** A failure to save it shows as an alert of its own. */
  alert(id: string, severity: Alert["severity"], description?: string): Promise<void> {
    return this.change((record) => setAlert(record, id, severity, description)).catch(() => {});
  }

  setWaiting(isWaiting: boolean): void {
    this.isWaiting = isWaiting;
    this.announceChange();
  }

  announceChange(): void {
    const { operation } = this;
    this.context.onChange(this);
    operation.announceChange();
    if (this.isIn("Completed")) operation.finish(this.#record.result);
    if (!this.isIn("Aborted")) return;
    operation.cancel();
    operation.fail("it was aborted");
  }

  async #save(edit: (record: DaqRecord) => void): Promise<void> {
    const { workspace, log } = this.context;
    const former = this.#record;
    const next = structuredClone(former);
    if (former.state === "StateCompleted") return;
    edit(next);
    if (isDeepStrictEqual(next, former) && !this.#unsaved) return;
    next.timestamp = now().unixSeconds;
    try {
      await workspace.save(next);
    } catch (error) {
      if (!this.#unsaved) log.error(`${next.id}: ${messageOf(error)}`);
      this.#unsaved ??= {
        id: "workspace",
        severity: "Error",
        description: messageOf(error),
        timestamp: next.timestamp,
      };
      this.announceChange();
      throw error;
    }
    if (next.state === "StateCompleted")
      await workspace.archive(next.id).catch((error) => log.error(`cannot archive ${next.id}: ${messageOf(error)}`));
    this.#record = next;
    this.#unsaved = undefined;
    if (next.subState !== former.subState) log.info(`${next.id} is ${next.state} ${next.subState}`);
    for (const { severity, description } of next.alerts.filter(({ id }) => !former.alerts.some((old) => old.id === id)))
      log[severity === "Error" ? "error" : "notice"](`${next.id}: ${description}`);
    this.announceChange();
  }
}
