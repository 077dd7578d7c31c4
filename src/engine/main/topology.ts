import { byteLengthOf, pixelCountOf } from "../../base/pixels.js";
import { required } from "../../base/types.js";
import type { SlotGroup } from "../../frames/pool.js";
import { preTriggerOf } from "../../plugin/groups.js";
import { importPlugin } from "../../plugin/loading.js";
import type { StageShapes } from "../../plugin/plugin.js";
import type { GroupPlan } from "../shared/groups.js";
import { withFollowers } from "../shared/groups.js";
import { blame } from "../shared/plugin-error.js";
import { shapesAfter } from "../shared/shapes.js";
import type { StageSpec } from "../shared/spec.js";
import type { StageInput } from "../shared/wiring.js";
import { NO_GROUP } from "../shared/wiring.js";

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

export function placeOf({ places }: PoolPlan, stage: StageSpec): StagePlace {
  return required(places.get(stage), `the place of ${stage.path}`);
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
  let keptByRecipes = 0;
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
        const publisher = await importPlugin("publisher", stage.url);
        const heldFrames = async (): Promise<number> => 1 + preTriggerOf(publisher, stage.params);
        if (stage.isRecording || stage.isLive) plan.held.set(group, await heldFrames().catch(blame(stage.path)));
        // A live view also keeps the newest frame, and may be copying the one before.
        if (stage.isLive) keptBeside.set(group, 2);
        continue;
      }
      const { results: names, units } = stage;
      const recipe = await importPlugin("recipe", stage.url);
      const markCount = recipe.markCount?.(stage.params) ?? 0;
      const { next, slotBytes } = shapesAfter(recipe, stage.params, stage.enabled, input.shapes);
      if (recipe.keepsFrame) keptByRecipes += group.workers;
      input = {
        shapes: next,
        columns: [...input.columns, { recipe: stage.name, names, units, markCount, firstColumn: plan.resultCount }],
      };
      plan.resultCount += names.length + 1 + 2 * markCount;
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
  const borrowed = [...plan.places.keys()].some(({ takesFrames }) => takesFrames) ? 1 : 0;
  for (const slots of plan.slotGroups) slots.count += borrowed + keptByRecipes;
  return plan;
}
