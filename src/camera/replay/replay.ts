import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { within } from "../../base/clock.js";
import { UserError } from "../../base/errors.js";
import { type ComingFrames, isSameGeometry } from "../../base/geometry.js";
import { packagePath } from "../../base/package.js";
import { required } from "../../base/types.js";
import { Counters } from "../../engine/main/counters.js";
import { Engine } from "../../engine/main/engine.js";
import { makesPixels } from "../../engine/main/units.js";
import { CAMERA, STAGE } from "../../engine/shared/counter-layouts.js";
import { type EngineSpec, type PipelineSpec, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { formatCommentary } from "../../fits/cards.js";
import { listFiles } from "../../fits/input/file-lists.js";
import { FitsFile } from "../../fits/input/fits-file.js";
import { inheritedCardsOf, type Processing } from "../../fits/input/inherited-cards.js";
import { asciiOf, MAX_KEYWORDS } from "../../fits/keywords.js";
import type { CameraSetup } from "../../plugin/adapter.js";
import { importPlugin } from "../../plugin/loading.js";
import type { Logging } from "../../service/logging.js";
import type { Settings } from "../config/settings.js";
import { Recorder } from "../recording/recorder.js";
import { recProperties } from "../recording/requests.js";
import { type Batch, type Survey, surveyFiles } from "./survey.js";

const POLL_MS = 100;
/** What would make a file recorder replace a file, or keep frames from one recording for the next. */
const SAFE_PARAMS = { overwrite: false, pre_trigger: 0 };

export interface ReplayOptions {
  /** Files, folders and patterns. */
  inputs: string[];
  settings: Settings;
  logs: Logging;
  onProgress(step: "reading" | "replaying", done: number, total: number): void;
  onFile(path: string): void;
  /** Once this settles, the replay ends early and keeps what it has. */
  interrupt: Promise<void>;
}

/** Only the publishers that record are left, so that nothing of the past reaches a telescope. Nothing skips or sleeps. */
function recordingOnly(pipeline: PipelineSpec): PipelineSpec[] {
  const publishers = pipeline.publishers
    .filter(({ isRecording, enabled }) => isRecording && enabled)
    .map((publisher) => {
      const safe = Object.entries(SAFE_PARAMS).filter(([name]) => name in publisher.params);
      const params = { ...publisher.params, ...Object.fromEntries(safe) };
      return { ...publisher, params, isReplayed: true, delaySeconds: 0, queue: { ...publisher.queue, maySkip: false } };
    });
  if (publishers.length === 0 || !pipeline.enabled) return [];
  const recipes = pipeline.recipes.map((recipe) => ({ ...recipe, delaySeconds: 0 }));
  return [{ ...pipeline, queue: { ...pipeline.queue, maySkip: false }, recipes, publishers }];
}

function specFor({ engine }: Settings, paths: string[], hdu: string | undefined, { first, chip }: Survey): EngineSpec {
  const pipelines = engine.pipelines.flatMap(recordingOnly);
  if (pipelines.length === 0) throw new UserError("no pipeline has a publisher that records, such as fits");
  const { width = 0, height = 0 } = first.chip ?? engine.camera.device;
  const { saturationAdu } = engine.camera;
  const camera = {
    ...engine.camera,
    url: pathToFileURL(packagePath("dist", "adapters", "simulator", "replay.js")).href,
    params: { paths, hdu, unit: first.unit, pixelType: first.pixelType, saturationAdu },
    saturationAdu: undefined,
    device: {
      ...engine.camera.device,
      ...chip,
      width: Math.max(chip.width, width),
      height: Math.max(chip.height, height),
    },
    labelValues: [],
    record: undefined,
  };
  return { ...engine, camera, pipelines, scheduling: {}, warmsUp: false };
}

function firstSetupOf({ first }: Survey): CameraSetup {
  const { offsetX, offsetY, binX, binY, exposureSeconds } = first;
  return {
    offsetX,
    offsetY,
    binX,
    binY,
    exposureSeconds,
    width: first.width * binX,
    height: first.height * binY,
    frameRateHz: 1,
  };
}

function idOf(path: string, taken: Set<string>): string {
  const name = basename(path).replace(/(_\d{6,})?\.(fits?|fts|fz)\b.*$/i, "");
  const stem = `${name.replace(/[^\w.:+@ -]|\.\.+|^\W/g, "_").slice(0, 80)}_replay`;
  let id = stem;
  for (let number = 2; taken.has(id); number++) id = `${stem}-${number}`;
  taken.add(id);
  return id;
}

/** Runs files through a configuration's recipes once, and records what comes out. */
class Replay {
  readonly #counters = new Counters();
  readonly #recorder: Recorder;
  readonly #engine: Engine;
  readonly #ids = new Set<string>();
  #onFinished = (): void => {};
  #failure: string | undefined;

  constructor(
    private readonly options: ReplayOptions,
    private readonly spec: EngineSpec,
    private readonly survey: Survey,
    private readonly hdu: string | undefined,
  ) {
    this.#recorder = new Recorder(options.logs.logger("app"));
    this.#engine = new Engine({
      spec,
      logs: options.logs,
      counters: this.#counters,
      onFinished: () => this.#onFinished(),
      onFailure: (cause) => {
        this.#failure ??= cause;
        this.#recorder.onFailure(cause);
      },
      onPublisherEvent: (group, event) => {
        if (event.kind === "file") options.onFile(event.path);
        this.#recorder.onPublisherEvent(group, event);
      },
    });
    void options.interrupt.then(() => (this.#failure ??= "it was interrupted"));
  }

  async run(): Promise<void> {
    const engine = this.#engine;
    try {
      await engine.connect();
      await engine.attach(await engine.prepare(() => firstSetupOf(this.survey)));
      // Once for all batches, so that a recipe that keeps state goes on from one file to the next.
      await engine.activate();
      for (const batch of this.survey.batches) await this.#play(batch);
      await engine.deactivate();
      this.#checkRecorded();
    } catch (error) {
      throw this.options.settings.explain(error);
    } finally {
      await this.#recorder.finish("the replay ended");
      await engine.close();
    }
  }

  async #play(batch: Batch): Promise<void> {
    const engine = this.#engine;
    const counters = this.#counters;
    const properties = recProperties.parse({ id: idOf(batch.paths[0], this.#ids), nbOfFrames: 0 });
    const context = { engine, counters, settings: this.options.settings, setup: engine.current.actual };
    await this.#recorder.start(context, properties, await this.#cardsOf(batch));
    const finished = new Promise<boolean>((resolve) => {
      this.#onFinished = () => resolve(true);
    });
    await engine.acquisition.call("start", { frameTarget: batch.frames, startSeconds: 0 });
    while (!(await within(POLL_MS, finished)) && !this.#findFailure()) this.#showProgress();
    await engine.stop().catch(() => {});
    await engine.drain();
    this.#showProgress();
    const failure = this.#findFailure();
    const { status, info } = this.#recorder.isActive ? await this.#recorder.stop() : this.#recorder.status();
    if (!failure && status !== "Failed") return;
    const done = counters.camera[CAMERA.total];
    throw new UserError(`the replay is incomplete, after ${done} of ${this.survey.frames} frames: ${failure ?? info}`);
  }

  #showProgress(): void {
    this.options.onProgress("replaying", this.#counters.camera[CAMERA.total], this.survey.frames);
  }

  #findFailure(): string | undefined {
    const stage = this.spec.pipelines
      .flatMap(stagesOf)
      .find(({ path }) => this.#counters.stage(path)[STAGE.failed] > 0);
    if (stage) this.#failure ??= `${stage.path} failed: ${this.#engine.groupOf(stage)?.failureOf(stage).read()}`;
    return this.#failure;
  }

  #checkRecorded(): void {
    const publishers = this.spec.pipelines.flatMap((pipeline) => pipeline.publishers);
    const idle = publishers.filter(({ path }) => this.#counters.stage(path)[STAGE.frames] === 0);
    const cause = `the recipes made nothing of the ${this.survey.frames} frames`;
    if (idle.length === publishers.length) throw new UserError(`nothing was recorded, since ${cause}`);
    for (const { path } of idle) this.options.logs.logger("app").notice(`${path} recorded nothing, since ${cause}`);
  }

  /** All recorders get the same keywords, so one stays only if it holds for each. */
  async #processing(): Promise<Processing> {
    const { pipelines } = this.spec;
    const coming = await this.#engine.comingFrames();
    const framesOf = (stage: StageSpec): ComingFrames => required(coming.get(stage), "the stage's frames");
    const input = framesOf(stagesOf(pipelines[0])[0]);
    const outputs = pipelines.flatMap(({ publishers }) => publishers.map(framesOf));
    const enabled = pipelines.flatMap(({ recipes }) => recipes.filter((recipe) => recipe.enabled));
    const recipes = await Promise.all(enabled.map(({ url }) => importPlugin("recipe", url)));
    const changesValues = recipes.some(makesPixels);
    if (outputs.every((frames) => isSameGeometry(frames, input))) return { changesValues };
    const isPlain = (frames: ComingFrames): boolean =>
      isSameGeometry(frames, outputs[0]) && frames.orientation?.swapsAxes === false && !input.orientation?.swapsAxes;
    const { binX, binY } = outputs.every(isPlain) ? outputs[0] : { binX: Number.NaN, binY: Number.NaN };
    return { changesValues, regridding: { binX: binX / input.binX, binY: binY / input.binY } };
  }

  async #cardsOf({ paths, timeCards }: Batch): Promise<string[]> {
    const processing = await this.#processing();
    const file = new FitsFile(paths[0], this.hdu);
    try {
      const cards = [...timeCards, ...inheritedCardsOf(file, processing)];
      const rest = paths.length > 1 ? ` to ${basename(paths[paths.length - 1])}` : "";
      return [
        ...cards.slice(0, MAX_KEYWORDS),
        formatCommentary("HISTORY", asciiOf(`Replayed from ${basename(paths[0])}${rest}`)),
      ];
    } finally {
      file.close();
    }
  }
}

/** Throws unless every frame has gone through. */
export async function replay(options: ReplayOptions): Promise<void> {
  const { inputs, settings, logs, onProgress } = options;
  const log = logs.logger("app");
  for (const notice of settings.notices) log.notice(notice);
  const paths = await listFiles(inputs);
  const { hdu: given } = settings.engine.camera.params;
  const hdu = typeof given === "string" ? given : undefined;
  const survey = surveyFiles(paths, hdu, log, (done) => onProgress("reading", done, paths.length));
  await new Replay(options, specFor(settings, paths, hdu, survey), survey, hdu).run();
}
