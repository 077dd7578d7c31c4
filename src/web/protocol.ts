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

import type { Geometry } from "../base/geometry.js";
import type { AlarmStatus } from "../base/protocol/alarm-status.js";
import type { RecStatus } from "../base/protocol/rec-status.js";
import type { RecipeView } from "../base/protocol/recipe-view.js";
import type { Region } from "../frames/frame-message.js";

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

/** Its nodes are `pipe.<path>.<name>`: its params and results, and `enabled`, `delay` and the counters. */
export interface StageInfo {
  /** `<pipeline>.<name>` */
  path: string;
  name: string;
  kind: "recipe" | "publisher";
  params: string[];
  results: string[];
  actions: string[];
  view?: RecipeView;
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
  methods: MethodInfo[];
}

export interface Model extends NodeModel {
  /** Recipes in order, then publishers. */
  pipelines: { name: string; stages: StageInfo[] }[];
  /** The variables and methods of a user's namespace file. */
  userPaths: string[];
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

export interface CameraStatus {
  /** When the camera delivered its last frame, on the server's clock. 0 if it never has. */
  lastFrameSeconds: number;
  /** The time from frame to frame that was set up. */
  periodSeconds: number;
  /** False in Idle, before a timed start, and while the queues drain. */
  areFramesDue: boolean;
  isTriggered: boolean;
  /** By path: what the camera really has, and whether the node's value waits for a Setup or a Start. */
  controls: Record<string, { inForce: number | null; isPending: boolean }>;
  /** By stage: the cause of its last failure, and whether no frame has succeeded since. */
  failures: Record<string, { cause: string; goesOn: boolean }>;
}

/** Where on the chip the camera's frames lie, and those that each stage is given. */
export interface StageLayouts {
  camera: Geometry;
  stages: Record<string, Geometry & { isCertain: boolean }>;
}

/** Comes five times a second. */
export interface ValuesMessage {
  kind: "values";
  timeSeconds: number;
  values: Record<string, JsonValue>;
  /** Variables whose values are old, because the camera does not give them now. */
  unreadPaths: string[];
  /** The most urgent of those that are active, unacknowledged or shelved, and how many of those there are. */
  alarms: { count: number; first: AlarmStatus[] };
  camera: CameraStatus;
  layouts?: StageLayouts;
  /** The status of the active or the last recording, with only its last file. */
  recording?: RecStatus;
}

export type ServerMessage =
  | ValuesMessage
  /** Reset has changed the model. */
  | { kind: "model" };

/** Asks for one frame of a live stage: the newest that this viewer has not had, as soon as there is one. */
export interface ViewerMessage {
  want: string;
  /** Without it, the frame has every pixel. With another one than before, the same frame comes again. */
  view?: ViewRequest;
  /** A second stage, of which it wants a whole frame too. */
  also?: string;
}

/** What a viewer can show. The answer has `tiles`, unless the frame is small and the step is 1. */
export interface ViewRequest {
  /** By default, all of the frame. */
  region?: Region;
  /** So many pixels along each axis may become one. The server raises it if the message would be too large. */
  step: number;
  /** Up to four small regions that are wanted pixel by pixel. */
  exact: Region[];
}
