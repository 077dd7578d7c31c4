import { createCounters } from "../../base/shared-counters.js";
import type { CameraInfo } from "../../plugin/adapter.js";
import { importPlugin } from "../../plugin/loading.js";
import { filesAmong, publicSettings, type RecipeRecord, type Setting } from "../../plugin/provenance.js";
import type { ProvenanceNote, RecorderCommands } from "../shared/commands.js";
import type { PipelineSpec } from "../shared/spec.js";
import { type CameraSpec, inForce, type StageSpec } from "../shared/spec.js";
import type { StageGroup } from "./stage-group.js";
import type { RemoteRole } from "./supervised-worker.js";
import { cameraUnitOf, makesPixels, newUnitOf } from "./units.js";

const MAX_WRITES = 200;
/** Well below what a worker may have waiting, so that the command to stop always finds room. */
const MAX_UNANSWERED = 64;
/** For each recipe and the camera. A recorder keeps twice as many, so the frames from before its stall keep theirs too. */
const MAX_KEPT_BACK = 500;

/** The notes for one recorder. While that is stalled they are kept back, and it writes no frame before it has them. */
class Outbox {
  readonly #made = createCounters({ notes: 0 });
  readonly #keptBack = new Map<ProvenanceNote["source"], ProvenanceNote[]>();
  #unanswered = 0;

  constructor(
    readonly pipeline: PipelineSpec,
    private readonly recorder: RemoteRole<RecorderCommands>,
  ) {}

  send(note: ProvenanceNote): void {
    const notes = this.#keptBack.get(note.source) ?? [];
    const last = notes.at(-1);
    if (last?.source === "camera" && note.source === "camera" && last.firstNumber === note.firstNumber) notes.pop();
    if (notes.push(note) > MAX_KEPT_BACK) notes.shift();
    this.#keptBack.set(note.source, notes);
    this.#made[0]++;
    void this.#flush();
  }

  async #flush(): Promise<void> {
    while (this.#keptBack.size > 0 && this.#unanswered < MAX_UNANSWERED) {
      const notes = [...this.#keptBack.values()].flat();
      this.#keptBack.clear();
      this.#unanswered++;
      // It fails only if the worker is gone, which is reported elsewhere.
      await this.recorder.call("note", notes, this.#made[0], this.#made).catch(() => {});
      this.#unanswered--;
    }
  }
}

/**
 * Tells the publishers that record how their frames are made. It never waits for them, since one may be waiting for its
 * disk. A worker takes its commands before its next frame, so each hears of a change before it meets a frame of it.
 */
export class ProvenanceFeed {
  readonly #outboxes: Outbox[];
  #writes: Setting[] = [];
  #writeCount = 0;
  #revision = 0;

  constructor(
    groups: readonly StageGroup[],
    private readonly camera: CameraSpec,
  ) {
    this.#outboxes = groups.flatMap(({ plan, recorder }) => (recorder ? new Outbox(plan.pipeline, recorder) : []));
  }

  /** Returns the revision with which the recipe is to mark its frames from now on. */
  async noteRecipe(stage: StageSpec, group: StageGroup): Promise<number> {
    const { pipeline } = group.plan;
    const revision = ++this.#revision;
    const outboxes = this.#outboxes.filter((outbox) => outbox.pipeline === pipeline);
    if (stage.kind !== "recipe" || outboxes.length === 0) return revision;
    const recipe = await importPlugin("recipe", stage.url);
    const { params: shape } = recipe;
    const record: RecipeRecord = {
      name: stage.name,
      adapter: stage.adapter,
      enabled: inForce(pipeline, stage).enabled,
      makesPixels: makesPixels(recipe),
      params: publicSettings(Object.entries(stage.params), shape),
      files: filesAmong(stage.params, shape).map((path) => ({ path })),
      unit: newUnitOf(recipe),
    };
    for (const outbox of outboxes) outbox.send({ source: pipeline.recipes.indexOf(stage), revision, record });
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
  noteCamera(firstNumber: number, info: CameraInfo, frameRateHz: number): void {
    const { width, height } = info;
    const { record } = this.camera;
    const camera = record && {
      ...record,
      frameRateHz,
      chip: { width, height },
      writes: this.#writes,
      writeCount: this.#writeCount,
    };
    for (const outbox of this.#outboxes)
      outbox.send({ source: "camera", firstNumber, camera, unit: cameraUnitOf(info) });
  }
}
