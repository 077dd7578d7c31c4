// What the main thread hands to a stage's workers, so that they find their queues, slots and counters.
import type { PoolLayout } from "../../frames/pool.js";
import type { RingData } from "../../frames/ring.js";
import type { StageShapes } from "../../plugin/plugin.js";

export type StageRoleName = "recipe" | "publisher" | "recorder" | "viewer";

/** The slot group of a stage that makes no frames of its own. */
export const NO_GROUP = -1;

/** The queue in front of a stage. */
export interface QueueData {
  ring: RingData;
  doorbell: SharedArrayBuffer;
  maySkip: boolean;
  /**
   * For a live view, the memory of its `NewestFrame`. Such a view is not meant to get every frame, so one that finds its
   * queue full is consumed, not skipped.
   */
  newest: SharedArrayBuffer | undefined;
  /** The counters of the stage that the queue leads to. */
  counters: Float64Array;
}

/** A queue, and the stages behind it, as the camera's thread needs them to follow a frame. */
export interface FollowedQueue {
  queue: QueueData;
  role: StageRoleName;
}

/** A recipe's results, and where they are in a slot. After them come the revision of its settings, and its marks. */
export interface ResultColumns {
  recipe: string;
  names: string[];
  units: string[];
  markCount: number;
  firstColumn: number;
}

/** What a stage learns of the stages before it. */
export interface StageInput {
  shapes: StageShapes;
  columns: ResultColumns[];
}

export interface RecipeWiring {
  counters: Float64Array;
  /** The group of pool slots in which the recipe makes its frames, or `NO_GROUP`. */
  group: number;
  /** Where the recipe's results go in a slot. */
  firstColumn: number;
}

export interface StageWiring extends RecipeWiring {
  /** The memory of a `LatestResults`, a `FailureText` and a `FrameTap`. */
  latestResults: SharedArrayBuffer;
  failure: SharedArrayBuffer;
  tap: SharedArrayBuffer;
}

export interface GroupWiring {
  layout: PoolLayout;
  input: QueueData;
  outputs: QueueData[];
  stages: StageWiring[];
}
