import type { PipelineSpec, QueueSpec, RecipeSpec, StageSpec } from "./spec.js";
import type { StageRoleName } from "./wiring.js";

// Which stages share a thread and a queue.

/** Stages that share their workers and one queue: a publisher, or a run of recipes. */
export interface GroupPlan {
  pipeline: PipelineSpec;
  role: StageRoleName;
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
      role: each.isRecording ? "recorder" : each.isLive ? "viewer" : "publisher",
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
      {
        pipeline,
        role: "recipe",
        stages,
        workers,
        isOnCameraThread: sharesThread,
        queue: sharesThread ? ONE_FRAME : queue,
        next,
      },
    ];
  }, publishers);
}

/** The groups and all that follow them, each before those that it feeds. */
export function withFollowers(groups: readonly GroupPlan[]): GroupPlan[] {
  return groups.flatMap((group) => [group, ...withFollowers(group.next)]);
}
