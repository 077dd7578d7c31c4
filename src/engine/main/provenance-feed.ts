import type { CameraInfo } from "../../plugin/adapter.js";
import { importPlugin } from "../../plugin/loading.js";
import { filesAmong, publicSettings, type RecipeRecord, type Setting } from "../../plugin/provenance.js";
import { type CameraSpec, inForce, type PublisherSpec, type StageSpec } from "../shared/spec.js";
import type RecorderRole from "../worker/roles/recorder-role.js";
import type { StageGroup } from "./stage-group.js";
import type { RemoteRole } from "./supervised-worker.js";

const MAX_WRITES = 200;

/**
 * Tells the publishers that record how their frames are made. It never waits for them, since one may be waiting for its
 * disk. A worker takes its commands before its next frame, so each hears of a change before it meets a frame of it.
 */
export class ProvenanceFeed {
  #writes: Setting[] = [];
  #writeCount = 0;
  #revision = 0;

  constructor(
    private readonly groups: readonly StageGroup[],
    private readonly camera: CameraSpec,
  ) {}

  /** Returns the revision with which the recipe is to mark its frames from now on. */
  async noteRecipe(stage: StageSpec, group: StageGroup): Promise<number> {
    const { pipeline } = group.plan;
    const revision = ++this.#revision;
    const recorders = this.#recordersOf(({ plan }) => plan.pipeline === pipeline);
    if (stage.kind !== "recipe" || recorders.length === 0) return revision;
    const { params: shape, outputShape, changesPixels, outputUnit } = await importPlugin("recipe", stage.url);
    const makesPixels = outputShape !== undefined || changesPixels === true;
    const record: RecipeRecord = {
      name: stage.name,
      adapter: stage.adapter,
      enabled: inForce(pipeline, stage).enabled,
      makesPixels,
      params: publicSettings(Object.entries(stage.params), shape),
      files: filesAmong(stage.params, shape).map((path) => ({ path })),
      unit: !makesPixels || outputUnit === "input" ? undefined : (outputUnit ?? ""),
    };
    const index = (pipeline.recipes as StageSpec[]).indexOf(stage);
    for (const role of recorders) role.call("noteRecipe", index, revision, record).catch(() => {});
    return revision;
  }

  /** A later write takes the place of an earlier one, unless a selector between them may have made it another setting. */
  addWrite(name: string, value: unknown): void {
    const [setting] = this.camera.secretParams.includes(name) ? [] : publicSettings([[name, value]]);
    if (!setting) return;
    const lastSelector = this.#writes.findLastIndex(([each]) => /selector$/i.test(each));
    const kept = this.#writes.filter(([each], index) => each !== name || index <= lastSelector);
    this.#writes = [...kept, setting].slice(-MAX_WRITES);
    this.#writeCount++;
  }

  /** It holds for the camera's frames from `firstNumber` on. */
  noteCamera(
    firstNumber: number,
    { width, height, pixelType, unit, describesFrames }: CameraInfo,
    frameRateHz: number,
  ): void {
    const { record } = this.camera;
    const camera = record && {
      ...record,
      frameRateHz,
      chip: { width, height },
      writes: this.#writes,
      writeCount: this.#writeCount,
    };
    // A stream of floats may carry anything, such as slopes.
    const defaultUnit = describesFrames && pixelType.startsWith("float") ? "" : "adu";
    for (const role of this.#recordersOf(() => true))
      role.call("noteCamera", firstNumber, camera, unit ?? defaultUnit).catch(() => {});
  }

  #recordersOf(isWanted: (group: StageGroup) => boolean): RemoteRole<RecorderRole>[] {
    const groups = this.groups.filter(
      (group) => (group.plan.stages[0] as PublisherSpec).isRecording && isWanted(group),
    );
    return groups.map(({ roles }) => roles[0].as<RecorderRole>());
  }
}
