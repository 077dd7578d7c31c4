// What the server and the page say to each other. Types only, so that both can import it.
//
//   GET  /api/model                     a Model
//   GET  /api/read?path=A&path=B        a ReadReply
//   POST /api/write                     a WriteRequest; answers {}
//   POST /api/call                      a CallRequest; answers { outputs }
//   GET  /api/recordings                a page of RecordingEntry, newest first
//   GET  /api/recordings/NAME           one of them
//   WS   /api/live                      ServerMessage as text, and whatever the server's site adds
//
// A refusal is a 4xx status with { error }. JSON has no NaN, so it goes as null, both ways.

import type { AlarmStatus } from "../base/protocol/alarm-status.js";

export type JsonValue = number | boolean | string | null;

export interface VariableInfo {
  path: string;
  /** An OPC UA scalar type. */
  type: string;
  isWritable: boolean;
  description?: string;
  unit?: string;
  min?: number;
  max?: number;
  /** The values of an enum. */
  choices?: string[];
}

export interface MethodInfo {
  path: string;
  description?: string;
  /** `fallback` is what an input that may be left out is then. */
  inputs: { name: string; type: string; description?: string; fallback?: JsonValue }[];
  outputs: string[];
}

/** The part of the model that every server has. */
export interface NodeModel {
  root: string;
  role: "observer" | "operator";
  variables: VariableInfo[];
  methods: MethodInfo[];
}

export interface ReadReply {
  values: Record<string, JsonValue>;
  /** Why some of a group's variables could not be read. */
  failures?: Record<string, string>;
}

export interface RecordingEntry {
  /** The file's path from the data root. */
  name: string;
  bytes: number;
  /** When it was finished, in Unix seconds. */
  time: number;
}

export interface WriteRequest {
  /** Written in order, up to the first refusal. */
  values: Record<string, JsonValue>;
}

/** Such as `Start` or `rec.RecStart`. An ENVision method that returns 1 is a refusal. */
export interface CallRequest {
  path: string;
  inputs?: JsonValue[];
}

/** Comes five times a second. */
export interface ValuesMessage {
  kind: "values";
  timeSeconds: number;
  /** As `State;Substate`. */
  status: string;
  /** Why the server is in Error, or what else it is waiting for. */
  errorText: string;
  values: Record<string, JsonValue>;
  /** Variables whose values are old, because the device does not give them now. */
  unreadPaths: string[];
  /** The most urgent of those that are active, unacknowledged or shelved, and how many of those there are. */
  alarms: { count: number; first: AlarmStatus[] };
}

export type ServerMessage<Values = ValuesMessage> =
  | Values
  /** Reset has changed the model. */
  | { kind: "model" };
