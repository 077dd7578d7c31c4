import type { FrameShape } from "../../base/pixels.js";
import type { FileKind } from "../../base/protocol/rec-status.js";
import type { Scheduling } from "../../base/scheduling.js";
import type { CameraSetup, Device } from "../../plugin/adapter.js";
import type { Value } from "../../plugin/bindings.js";
import type { CameraRecord } from "../../plugin/provenance.js";

export type Params = Record<string, unknown>;

/** A plugin and its checked parameters. All specs are plain data, since they travel to workers. */
export interface PluginSpec {
  name: string;
  url: string;
  params: Params;
}

export interface CameraSpec extends PluginSpec {
  device: Device;
  allowLostFrames: boolean;
  /** The level at which the configuration says that it saturates. It wins over what the adapter knows. */
  saturationAdu: number | undefined;
  /** Written to the camera after each connect. */
  properties: [name: string, value: string][];
  /** The first values of a user's nodes. */
  labelValues: [label: string, value: Value][];
  secretParams: string[];
  /** What recordings say of it. Undefined where its frames come from files that say this themselves. */
  record: Pick<CameraRecord, "adapter" | "address" | "properties"> | undefined;
  /** The camera's own name of a parameter, by ours. */
  mapping: Map<string, string>;
  /** How often a camera that sends no frames is checked. */
  checkPeriodSeconds: number;
  /** How much later than expected a frame may be. */
  frameTimeoutSeconds: number;
  maxRateHz: number;
}

/** What users may change while frames flow. */
export interface StageSettings {
  params: Params;
  enabled: boolean;
  delaySeconds: number;
  /** With which a recipe marks its frames, so that a recording can tell which settings made them. */
  revision?: number;
}

export interface CommonStageSpec extends PluginSpec, StageSettings {
  adapter: string;
  /** `<pipeline>.<name>` */
  path: string;
  /** Whether it has an action that needs frames. */
  takesFrames: boolean;
  /** Whether it has the hook `checkFrames`. If not, Setup need not wait for its worker. */
  checksFrames: boolean;
}

export interface QueueSpec {
  size: number;
  /** Skip and count a frame that finds the queue full, instead of holding back the stage before it. */
  maySkip: boolean;
  /** The queue is made shorter if its frames would take more memory than this. */
  limitBytes?: number;
}

export interface PublisherSpec extends CommonStageSpec {
  kind: "publisher";
  isRecording: boolean;
  /** The files that it makes, if it says. */
  fileKind?: FileKind;
  isLive: boolean;
  isEventDriven: boolean;
  /** Whether the camera's adapter shares its frames with other programs. */
  hasSharedFrames?: boolean;
  /** A recipe before it leaves frames out at uneven intervals. */
  isBehindSelection?: boolean;
  /** Its frames come from files, so their times say nothing of whether they belong to a recording. */
  isReplayed?: boolean;
  serverId: string;
  dataRoot?: string;
  queue: QueueSpec;
}

export interface RecipeSpec extends CommonStageSpec {
  kind: "recipe";
  results: string[];
  units: string[];
  isStateful: boolean;
  blocksWhenDisabled: boolean;
}

export type StageSpec = RecipeSpec | PublisherSpec;

export interface PipelineSpec {
  name: string;
  enabled: boolean;
  /** With 0, the recipes run on the camera's thread, and so do the publishers that neither skip nor record. */
  workers: number;
  /** The queue in front of the first recipe. */
  queue: QueueSpec;
  recipes: RecipeSpec[];
  publishers: PublisherSpec[];
}

export interface EngineSpec {
  camera: CameraSpec;
  pipelines: PipelineSpec[];
  /** How long a plugin may keep its worker before it counts as hung. */
  hangTimeoutSeconds: number;
  /** Whether blank frames warm the frames' path before the first acquisition. */
  warmsUp?: boolean;
  /** The threads on the frames' path take the `cpus` in turn, beginning with the camera's. */
  scheduling: { cpus?: number[] } & Omit<Scheduling, "cpu">;
}

/** The setup in force, and the shape of the frames that it gives. */
export interface ActualSetup extends CameraSetup {
  shape: FrameShape;
}

export interface AcquisitionPlan {
  /** Infinity for a continuous acquisition. */
  frameTarget: number;
  /** When the first exposure begins, in Unix seconds. A time in the past means now. */
  startSeconds: number;
  /** After a reconnect, the count of frames since Start goes on where it was. */
  isResumed?: boolean;
}

export const ACQUISITION_LOGGER = "acquisition";

export function loggerNameOf(stage: StageSpec): string {
  return `pipe.${stage.path}`;
}

export function stagesOf({ recipes, publishers }: PipelineSpec): StageSpec[] {
  return [...recipes, ...publishers];
}

/** The stage as its worker runs it: in a disabled pipeline, all are disabled. */
export function inForce<Stage extends StageSpec>(pipeline: PipelineSpec, stage: Stage): Stage {
  return { ...stage, enabled: stage.enabled && pipeline.enabled };
}
