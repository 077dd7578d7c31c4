// Connects the workers by their queues, and waits for those to empty.

import { setTimeout as sleep } from "node:timers/promises";
import { required } from "../../base/types.js";
import type { PoolLayout } from "../../frames/pool.js";
import type { AcquisitionCommands } from "../shared/commands.js";
import type { GroupPlan } from "../shared/groups.js";
import type { QueueData } from "../shared/wiring.js";
import type { Counters } from "./counters.js";
import type { StageGroup } from "./stage-group.js";
import type { RemoteRole } from "./supervised-worker.js";
import type { PoolPlan } from "./topology.js";

const DRAIN_POLL_MS = 1;

/** What stays the same however often an engine's workers are wired. */
export interface Circuit {
  acquisition: RemoteRole<AcquisitionCommands>;
  /** The groups that take their frames from the camera. */
  entries: readonly GroupPlan[];
  plan: PoolPlan;
  layout: PoolLayout;
}

/** Connects the camera and the groups to new queues, and to these counters. */
export async function wire(circuit: Circuit, groups: readonly StageGroup[], counters: Counters): Promise<void> {
  const { acquisition, entries, plan, layout } = circuit;
  const queues = new Map(groups.map((group) => [group.plan, group.createQueue(plan, counters)]));
  const queueOf = (group: GroupPlan): QueueData => required(queues.get(group), "the group's queue");
  const followed = groups.map((group) => ({ queue: queueOf(group.plan), role: group.plan.role }));
  await Promise.all([
    acquisition.call("attach", layout, entries.map(queueOf), followed, counters.camera),
    ...groups.map((group) => group.attach(plan, counters, layout, queueOf(group.plan), group.plan.next.map(queueOf))),
  ]);
}

/** Ends when the queues are empty, other than those of a worker that is gone, or as soon as it `givesUp`. */
export async function drain(groups: readonly StageGroup[], givesUp = (): boolean => false): Promise<void> {
  // In the order of the groups, a frame cannot slip from one not yet looked at into one already seen empty.
  const isBusy = (): boolean => groups.some((group) => group.isAlive && group.queued > 0);
  while (isBusy() && !givesUp()) await sleep(DRAIN_POLL_MS);
}
