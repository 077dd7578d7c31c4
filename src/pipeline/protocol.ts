import type { Severity } from "../base/logger.js";

/** The cells of a worker's shared status. */
export const STATUS = {
  /** How many requests have been posted to it. */
  mail: 0,
  /** Changes whenever it shows that it is alive. */
  heartbeat: 1,
  /** The index of the plugin that it last entered. */
  plugin: 2,
  /** The heartbeat and the doorbell's count with which it last went idle. While both stand, it has nothing to do. */
  idleHeartbeat: 3,
  idleRings: 4,
} as const;

/** A logger's name, and the shared cell that holds the lowest severity that it shows. */
export interface LogChannel {
  name: string;
  threshold: Int32Array;
}

export interface WorkerData {
  memory: WebAssembly.Memory;
  doorbell: SharedArrayBuffer;
  status: Int32Array;
  /** One for each of its plugins. */
  logChannels: LogChannel[];
}

export interface Request {
  id: number;
  command: string;
  args: unknown[];
}

export type WorkerMessage<Event> =
  | { kind: "reply"; id: number; value: unknown }
  | { kind: "refusal"; id: number; message: string; param?: string }
  | { kind: "log"; logger: string; severity: Severity; message: string }
  | { kind: "event"; event: Event };
