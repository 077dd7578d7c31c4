import { byteLengthOf, pixelCountOf } from "../../base/pixels.js";
import type { SlotGroup } from "../../frames/pool.js";
import { importPlugin } from "../../plugin/loading.js";
import type { StageShapes } from "../../plugin/plugin.js";
import { shapesAfter } from "../shared/shapes.js";
import type { PipelineSpec, QueueSpec, RecipeSpec, StageSpec } from "../shared/spec.js";
import type { StageInput } from "../shared/wiring.js";
import { NO_GROUP } from "../shared/wiring.js";

/** Stages that share their workers and one queue: a publisher, or a run of recipes. */
export interface GroupPlan {
  pipeline: PipelineSpec;
  stages: StageSpec[];
  workers: number;
  /** Whether the group shares the camera's worker, and has none of its own. */
  isOnCameraThread: boolean;
  queue: QueueSpec;
  /** The groups that get this group's frames. */
  next: GroupPlan[];
}

/** The queue of a stage on the camera's thread, where each frame is finished before the next one is fetched. */
const ONE_FRAME: QueueSpec = { size: 1, maySkip: false };

/** The groups that take a pipeline's frames from the camera. The others follow from `next`. */
export function planPipeline(pipeline: PipelineSpec): GroupPlan[] {
  // A stateful recipe has to see every frame, so it is kept off the pool of workers.
  const workersOf = (recipe: RecipeSpec): number => (recipe.isStateful ? 1 : Math.max(1, pipeline.workers));
  const sharesThread = pipeline.workers === 0;
  const runs: RecipeSpec[][] = [];
  for (const recipe of pipeline.recipes) {
    const run = runs.at(-1);
    if (run && workersOf(run[0]) === workersOf(recipe)) run.push(recipe);
    else runs.push([recipe]);
  }
  const publishers = pipeline.publishers.map((each): GroupPlan => {
    // A publisher that may skip is meant never to delay the camera, and the others wait for a disk or a peer.
    const isOnCameraThread = sharesThread && !each.queue.maySkip && !each.isRecording && !each.isEventDriven;
    return {
      pipeline,
      stages: [each],
      workers: 1,
      isOnCameraThread,
      queue: isOnCameraThread ? ONE_FRAME : each.queue,
      next: [],
    };
  });
  return runs.reduceRight((next, stages, index): GroupPlan[] => {
    const workers = workersOf(stages[0]);
    // A frame keeps its place while it is worked on, so a shorter queue would leave workers idle.
    const queue = { size: Math.max(pipeline.queue.size, workers), maySkip: index === 0 && pipeline.queue.maySkip };
    return [
      { pipeline, stages, workers, isOnCameraThread: sharesThread, queue: sharesThread ? ONE_FRAME : queue, next },
    ];
  }, publishers);
}

/** The groups and all that follow them, each before those that it feeds. */
export function withFollowers(groups: readonly GroupPlan[]): GroupPlan[] {
  return groups.flatMap((group) => [group, ...withFollowers(group.next)]);
}

export interface StagePlace {
  input: StageInput;
  group: number;
  firstColumn: number;
}

export interface PoolPlan {
  slotGroups: SlotGroup[];
  resultCount: number;
  places: Map<StageSpec, StagePlace>;
  capacities: Map<GroupPlan, number>;
  /** The most frames that a publisher keeps beside its queue. */
  held: Map<GroupPlan, number>;
}

/** The camera's slots beyond those in queues: the frame being filled, and the one that its window is cut into. */
const CAMERA_SLOTS_IN_HAND = 2;

/**
 * Follows the camera's frames through the stages. Each producer gets slots enough to fill every queue behind it, so
 * that none can run short because another pipeline is slow.
 */
export async function planPool(
  entries: readonly GroupPlan[],
  camera: StageShapes,
  heldByCamera = 0,
): Promise<PoolPlan> {
  const plan: PoolPlan = { slotGroups: [], resultCount: 0, places: new Map(), capacities: new Map(), held: new Map() };
  const keptBeside = new Map<GroupPlan, number>();
  const placesBehind = (groups: readonly GroupPlan[]): number =>
    withFollowers(groups).reduce(
      (sum, group) =>
        sum + (plan.capacities.get(group) ?? 0) + (plan.held.get(group) ?? 0) + (keptBeside.get(group) ?? 0),
      0,
    );

  const visit = async (group: GroupPlan, first: StageInput): Promise<void> => {
    const { size, limitBytes = Number.POSITIVE_INFINITY } = group.queue;
    plan.capacities.set(
      group,
      Math.min(size, Math.max(2, Math.floor(limitBytes / byteLengthOf(first.shapes.largestFrame)))),
    );
    const ownSlots: SlotGroup[] = [];
    let input = first;
    for (const stage of group.stages) {
      const place = { input, group: NO_GROUP, firstColumn: plan.resultCount };
      plan.places.set(stage, place);
      if (stage.kind === "publisher") {
        const { recording, preTrigger, viewRateHz } = await importPlugin("publisher", stage.url);
        if (recording || viewRateHz) plan.held.set(group, 1 + (preTrigger?.(stage.params) ?? 0));
        // A live view also keeps the newest frame, and may be copying the one before.
        if (viewRateHz) keptBeside.set(group, 2);
        continue;
      }
      const { results: names, units } = stage as RecipeSpec;
      const { next, slotBytes } = shapesAfter(
        await importPlugin("recipe", stage.url),
        stage.params,
        stage.enabled,
        input.shapes,
      );
      input = {
        shapes: next,
        columns: [...input.columns, { recipe: stage.name, names, units, firstColumn: plan.resultCount }],
      };
      plan.resultCount += names.length + 1;
      if (slotBytes === 0) continue;
      ownSlots.push({ count: group.workers, bytes: slotBytes, pixels: pixelCountOf(next.largestFrame) });
      place.group = plan.slotGroups.push(ownSlots[ownSlots.length - 1]) - 1;
    }
    for (const follower of group.next) await visit(follower, input);
    for (const slots of ownSlots) slots.count += placesBehind(group.next);
  };

  const cameraSlots = {
    count: CAMERA_SLOTS_IN_HAND + heldByCamera,
    bytes: byteLengthOf(camera.largestFrame),
    pixels: pixelCountOf(camera.largestFrame),
  };
  plan.slotGroups.push(cameraSlots);
  for (const entry of entries) await visit(entry, { shapes: camera, columns: [] });
  cameraSlots.count += placesBehind(entries);
  // One action at a time may borrow a frame, of whichever producer.
  if ([...plan.places.keys()].some(({ takesFrames }) => takesFrames))
    for (const slots of plan.slotGroups) slots.count++;
  return plan;
}
