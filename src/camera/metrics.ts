import { within } from "../base/clock.js";
import { CAMERA, STAGE } from "../engine/shared/counter-layouts.js";
import { measuredRateHz } from "../engine/shared/rate-meter.js";
import { type StageSpec, stagesOf } from "../engine/shared/spec.js";
import { userVariablesOf } from "../opcua/namespace/envision-namespace.js";
import { isNumeric } from "../opcua/namespace/values.js";
import type { Metric } from "../web/backend.js";
import type { FreeDisk } from "./alarms/free-disk.js";
import type { Settings } from "./config/settings.js";
import { STAGE_COUNTERS } from "./config/stage-declaration.js";
import type { Needs } from "./core.js";
import type { NodeValues } from "./nodes/node-values.js";
import { stageCount } from "./nodes/pipe-nodes.js";
import type { Recorder } from "./recording/recorder.js";

/** A scrape waits this long for the values that the camera has to be asked for. */
const FETCH_TIMEOUT_MS = 1000;

type Camera = Needs<"settings" | "engine" | "counters" | "state">;

function resultSamples(camera: Camera): Metric["samples"] {
  return camera.settings.engine.pipelines.flatMap(({ name: pipeline, recipes }) =>
    recipes.flatMap((recipe) => {
      const values = camera.engine?.groupOf(recipe)?.resultsOf(recipe) ?? [];
      return recipe.results.map((result, index): Metric["samples"][number] => [
        { pipeline, stage: recipe.name, result },
        values[index] ?? Number.NaN,
      ]);
    }),
  );
}

/** The numbers and Booleans of the user's namespace file. One that cannot be read in time is NaN. */
export async function userNodeMetric({ namespace }: Settings, values: NodeValues): Promise<Metric> {
  const endsMs = performance.now() + FETCH_TIMEOUT_MS;
  const samples: Metric["samples"] = [];
  for (const { path, type } of userVariablesOf(namespace)) {
    const node = values.find(path);
    if (!node || !(isNumeric(type) || type === "Boolean")) continue;
    const leftMs = endsMs - performance.now();
    const fetched = leftMs > 0 && node.fetch ? await within(leftMs, node.fetch()).catch(() => undefined) : undefined;
    samples.push([{ node: path }, Number(node.fetch ? fetched : node.read())]);
  }
  return { name: "fgf_node_value", help: "The value of a node of the user's namespace", samples };
}

/** The same counts as the nodes have, but without their wrap at 2^32. A name that ends in `_total` is a counter. */
export function metricsOf(camera: Camera, recorder: Pick<Recorder, "isActive">, freeDisk: FreeDisk): Metric[] {
  const { camera: counts } = camera.counters;
  const disk = freeDisk.read(camera.settings.dataRoot);
  const stages = camera.settings.engine.pipelines.flatMap(stagesOf);
  const one = (name: string, help: string, value: number): Metric => ({
    name: `fgf_${name}`,
    help,
    samples: [[{}, value]],
  });
  const each = (name: string, help: string, read: (stage: StageSpec) => number, of = stages): Metric => ({
    name: `fgf_stage_${name}`,
    help,
    samples: of.map((stage) => [{ pipeline: stage.path.split(".")[0], stage: stage.name }, read(stage)]),
  });
  const counted = (name: string, counter: keyof typeof STAGE_COUNTERS): Metric =>
    each(name, STAGE_COUNTERS[counter], (stage) => stageCount(camera, stage, counter));
  const smoothed =
    (index: number) =>
    (stage: StageSpec): number =>
      camera.counters.stage(stage.path)[index] / 1e6;
  return [
    one("frames_acquired_total", "Frames that the camera delivered", counts[CAMERA.total]),
    one("frames_lost_total", "Frames lost at the camera", counts[CAMERA.lost]),
    one("frames_skipped_total", "Frames skipped at full queues, over all stages", camera.counters.skipped),
    one("frame_rate_hertz", "The measured frame rate", camera.state === "acquiring" ? measuredRateHz(counts) : 0),
    one("recording_active", "1 during a recording", Number(recorder.isActive)),
    one("disk_free_bytes", "Free space for recordings", disk && "freeBytes" in disk ? disk.freeBytes : Number.NaN),
    { name: "fgf_result", help: "A recipe's result for its latest frame", samples: resultSamples(camera) },
    counted("frames_total", "frames"),
    counted("skipped_total", "skipped"),
    counted("failed_total", "failed"),
    counted("consumed_total", "consumed"),
    counted("queue_depth", "queued"),
    each("time_seconds", "Time that a frame takes, averaged over the last few", smoothed(STAGE.timeUs)),
    each(
      "latency_seconds",
      "From a frame's time until it is published, likewise",
      smoothed(STAGE.latencyUs),
      stages.filter(({ kind }) => kind === "publisher"),
    ),
  ];
}
