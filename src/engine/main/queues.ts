// Connects the workers by their queues, and waits for those to empty.
import { setTimeout as sleep } from "node:timers/promises";
import type { PoolLayout } from "../../frames/pool.js";
import type { QueueData } from "../shared/wiring.js";
import type AcquisitionRole from "../worker/roles/acquisition-role.js";
import type { Counters } from "./counters.js";
import type { StageGroup } from "./stage-group.js";
import type { RemoteRole, SupervisedWorker } from "./supervised-worker.js";
import type { GroupPlan, PoolPlan } from "./topology.js";

const DRAIN_POLL_MS = 1;

/** What stays the same however often an engine's workers are wired. */
export interface Circuit {
  acquisition: RemoteRole<AcquisitionRole>;
  /** The groups that take their frames from the camera. */
  entries: readonly GroupPlan[];
  plan: PoolPlan;
  layout: PoolLayout;
}

/** Connects the camera and the groups to new queues, and to these counters. */
export async function wire(circuit: Circuit, groups: readonly StageGroup[], counters: Counters): Promise<void> {
  const { acquisition, entries, plan, layout } = circuit;
  const queues = new Map(groups.map((group) => [group.plan, group.createQueue(plan, counters)]));
  const queueOf = (group: GroupPlan): QueueData => queues.get(group) as QueueData;
  const followed = groups.map((group) => ({ queue: queueOf(group.plan), kind: group.kind }));
  await Promise.all([
    acquisition.call("attach", layout, entries.map(queueOf), followed, counters.camera),
    ...groups.map((group) => group.attach(plan, counters, layout, queueOf(group.plan), group.plan.next.map(queueOf))),
  ]);
}

/** Ends when the queues are empty, or when a worker that would have emptied them is gone. */
export async function drain(groups: readonly StageGroup[], workers: readonly SupervisedWorker[]): Promise<void> {
  // In the order of the groups, a frame cannot slip from one not yet looked at into one already seen empty.
  const isBusy = (): boolean => groups.some((group) => group.queued > 0);
  while (isBusy() && workers.every((worker) => worker.isAlive)) await sleep(DRAIN_POLL_MS);
}
