// What the server and the page say to each other. Types only, so that both can import it.
//
//   GET  /api/model                     a Model
//   GET  /api/read?path=A&path=B        a ReadReply
//   POST /api/write                     a WriteRequest; answers {}
//   POST /api/call                      a CallRequest; answers { outputs }
//   GET  /api/snapshot.fits?stage=PATH  the newest frame
//   GET  /api/recordings                a page of RecordingEntry, newest first
//   GET  /api/recordings/NAME           one of them
//   WS   /api/live                      ServerMessage as text and frames as binary; takes ViewerMessage
//
// A refusal is a 4xx status with { error }. JSON has no NaN, so it goes as null, both ways.

import type { RecStatus } from "../base/rec-status.js";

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

/** Its nodes are `pipe.<path>.<name>`: its params and results, and `enabled`, `delay` and the counters. */
export interface StageInfo {
  /** `<pipeline>.<name>` */
  path: string;
  name: string;
  kind: "recipe" | "publisher";
  params: string[];
  results: string[];
  /** Of the queue before it; 0 for a recipe that shares that of the one before. */
  queueSize: number;
  /** Viewers can ask it for frames. */
  isLive: boolean;
  isRecording: boolean;
}

/** The part of the model that every server has. */
export interface NodeModel {
  root: string;
  role: "observer" | "operator";
  variables: VariableInfo[];
}

export interface Model extends NodeModel {
  /** Recipes in order, then publishers. */
  pipelines: { name: string; stages: StageInfo[] }[];
}

export interface ReadReply {
  values: Record<string, JsonValue>;
  /** Why some of a group's variables could not be read. */
  failures?: Record<string, string>;
}

export interface RecordingEntry {
  /** From the data root. */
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

export type ServerMessage =
  /** Five times a second. `recording` is the RecStatus of the active or last recording, with only its last file. */
  | { kind: "values"; timeSeconds: number; values: Record<string, JsonValue>; recording?: RecStatus }
  /** Reset has changed the model. */
  | { kind: "model" };

/** Asks for one frame of a live stage: the newest that this viewer has not had, as soon as there is one. */
export interface ViewerMessage {
  want: string;
}
