import { now } from "../../base/clock.js";
import { ArgumentError, StateError } from "../../base/errors.js";
import { suggestion } from "../../base/input/names.js";
import { shapeOf } from "../../base/pixels.js";
import { required } from "../../base/types.js";
import type { Counters } from "../../engine/main/counters.js";
import type { Engine } from "../../engine/main/engine.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { type ActualSetup, inForce } from "../../engine/shared/spec.js";
import { formatKeywords, mergeCards } from "../../fits/keywords.js";
import type { RecordingRequest } from "../../plugin/publisher.js";
import type { Settings } from "../config/settings.js";
import { RecordingKeywords } from "./keywords.js";
import { Part } from "./part.js";
import { Recording } from "./recording.js";
import type { RecProperties } from "./requests.js";

const LONGEST_LEAD_SECONDS = 366 * 86_400;

/** The state of the camera at RecStart. */
export interface RecordingContext {
  engine: Engine;
  settings: Settings;
  counters: Counters;
  /** The camera's setup now, or at the next Start. */
  setup: ActualSetup;
  /** Reads the value of a live keyword. Without it, those are left out. */
  readValue?: (from: string) => unknown;
  /** It takes only exposures that begin after now, and does not outlast the acquisition. */
  isExposure?: boolean;
  /** The camera is started for it, so no exposure can be from before, whatever the frames' times suggest. */
  startsCamera?: boolean;
}

/** `names` may be `fits`, `main.fits` or ESO's `main::fits`. None means all. */
function choosePublishers(engine: Engine, names: string[]): StageGroup[] {
  const recorders = engine.groups.filter(({ plan }) => plan.role === "recorder");
  const matches = ({ plan }: StageGroup, name: string): boolean =>
    [plan.stages[0].name, plan.stages[0].path].includes(name.replace("::", "."));
  const unknown = names.find((name) => !recorders.some((group) => matches(group, name)));
  if (unknown !== undefined) {
    throw new ArgumentError(
      `there is no recording publisher "${unknown}"${suggestion(
        unknown,
        recorders.map(({ plan }) => plan.stages[0].path),
      )}`,
    );
  }
  const chosen = recorders.filter((group) => names.length === 0 || names.some((name) => matches(group, name)));
  const enabled = chosen.filter(({ plan }) => inForce(plan.pipeline, plan.stages[0]).enabled);
  if (enabled.length > 0 && (names.length === 0 || enabled.length === chosen.length)) return enabled;
  throw new StateError(
    chosen.length > 0
      ? "the recording publisher is disabled"
      : "no pipeline has a publisher that records, such as fits",
  );
}

/** Checks a RecStart, and works out what to ask of each publisher. */
export async function planRecording(
  context: RecordingContext,
  id: string,
  properties: RecProperties,
  inheritedCards: string[],
  warn: (message: string) => void,
): Promise<[Recording, Omit<RecordingRequest, "cards">[]]> {
  const { engine, settings, counters, setup, isExposure = false } = context;
  if (properties.absTime > now().unixSeconds + LONGEST_LEAD_SECONDS)
    throw new ArgumentError("absTime is more than a year ahead; it is in seconds since 1970");
  const scanner = { scan: () => engine.acquisition.call("scan"), fitsPrefix: settings.fitsPrefix };
  const camera = engine.camera?.scansKeywords ? scanner : undefined;
  const sources = { rules: settings.keywords, read: context.readValue, camera, warn };
  const keywords = new RecordingKeywords(sources, mergeCards(inheritedCards, formatKeywords(properties.keywords)));
  const { seconds } = properties;
  const groups = choosePublishers(engine, properties.publishers);
  const expected = await engine.comingFrames(setup);
  const { model, serialNumber } = engine.camera ?? {};
  const requests = groups.map(
    ({
      plan: {
        stages: [stage],
      },
    }) => ({
      id,
      name: groups.length > 1 ? `${id}_${stage.path.replace(".", "_")}` : id,
      info: properties.info,
      folder: settings.dataRoot,
      // A duration takes the place of the publishers' own frame counts.
      frames: properties.nbOfFrames ?? (seconds && 0),
      seconds,
      isExposure,
      hasLateKeywords: keywords.hasLive,
      fitsPrefix: settings.fitsPrefix,
      camera: { name: settings.engine.camera.name, model, serialNumber },
      expectedFrame: shapeOf(required(expected.get(stage), "the stage's frames")),
      rateHz: setup.frameRateHz,
    }),
  );
  const recipesBefore = ({ plan: { pipeline } }: StageGroup): StageGroup[] =>
    engine.groups.filter(({ plan }) => plan.pipeline === pipeline && plan.role === "recipe");
  const parts = groups.map((group) => new Part(group, recipesBefore(group), counters));
  return [new Recording({ ...properties, id, isExposure }, keywords, parts, counters), requests];
}
