// What a camera adds to web/protocol.ts. Types only, so that the server and the page can both import it.
//
//   GET  /api/model                     a Model
//   GET  /api/snapshot.fits?stage=PATH  the newest frame
//   WS   /api/live                      Update as text and frames as binary; takes ViewerMessage

import type { Geometry } from "../../base/geometry.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import type { RecipeView } from "../../base/protocol/recipe-view.js";
import type { Region } from "../../frames/frame-message.js";
import type { NodeModel, ValuesMessage } from "../../web/protocol.js";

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

export interface Model extends NodeModel {
  /** Recipes in order, then publishers. */
  pipelines: { name: string; stages: StageInfo[] }[];
  /** The variables and methods of a user's namespace file. */
  userPaths: string[];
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

export interface Update extends ValuesMessage {
  camera: CameraStatus;
  layouts?: StageLayouts;
  /** The status of the active or the last recording, with only its last file. */
  recording?: RecStatus;
}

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
