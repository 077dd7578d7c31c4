import type { Severity } from "../../base/logger.js";
import type { Scheduling } from "../../base/scheduling.js";
import type { Command, RoleName } from "./commands.js";
import type { SentFailure } from "./plugin-error.js";

/** The cells of a worker's shared status. */
export const STATUS = {
  /** How many requests have been posted to the worker. */
  requests: 0,
  /** Counts up whenever the worker shows that it is alive. */
  heartbeat: 1,
  /** The plugin that ran last, as the index of its role and its index within that role. */
  role: 2,
  plugin: 3,
  /** The heartbeat and the doorbell's count when the worker last went idle. While neither changes, it has no work. */
  idleHeartbeat: 4,
  idleRings: 5,
} as const;

/** A logger's name, and the shared cell that holds the lowest severity that it shows. */
interface LogChannel {
  name: string;
  threshold: Int32Array;
}

export interface WorkerData {
  memory: WebAssembly.Memory;
  doorbell: SharedArrayBuffer;
  status: Int32Array;
  scheduling: Scheduling;
  /** A role has a channel for each of its plugins. */
  roles: { name: RoleName; logChannels: LogChannel[] }[];
}

/** What a role tells the main thread by itself. */
export type RoleEvent = AcquisitionEvent | PublisherEvent;

export type AcquisitionEvent = { kind: "finished" } | { kind: "failed"; cause: string; isCameraLost: boolean };

export type PublisherEvent =
  | { kind: "transport"; name: string }
  | { kind: "view"; message: ArrayBuffer }
  | { kind: "file"; path: string }
  /** The recording has had its last frame, and waits for the keywords of its end. */
  | { kind: "closing" }
  | { kind: "recorded"; failure: string | undefined };

/** Every message between the main thread and a worker. Requests go to the worker, and the others come from it. */
export type ThreadMessage =
  | ({ kind: "request"; id: number; roleIndex: number } & Command)
  | { kind: "reply"; id: number; value: unknown }
  | { kind: "refusal"; id: number; failure: SentFailure }
  | { kind: "log"; logger: string; severity: Severity; message: string }
  | { kind: "event"; roleIndex: number; event: RoleEvent };

export type Request = Extract<ThreadMessage, { kind: "request" }>;
export type WorkerMessage = Exclude<ThreadMessage, Request>;
