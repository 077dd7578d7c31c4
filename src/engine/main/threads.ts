import type { Scheduling } from "../../base/scheduling.js";
import { Doorbell } from "../../frames/doorbell.js";
import type { AcquisitionCommands } from "../shared/commands.js";
import type { RoleEvent } from "../shared/protocol.js";
import { ACQUISITION_LOGGER, type EngineSpec, loggerNameOf } from "../shared/spec.js";
import type { StageGroup } from "./stage-group.js";
import { RemoteRole, type RoleOptions, SupervisedWorker, type SupervisedWorkerOptions } from "./supervised-worker.js";

export interface ThreadOptions extends Pick<SupervisedWorkerOptions, "memory" | "logs" | "onFailure"> {
  spec: EngineSpec;
  /** `group` is undefined for the camera. */
  onEvent(event: RoleEvent, group?: StageGroup): void;
}

/** Starts a worker for the camera and those that the groups need, and tells each group where its role is played. */
export function startThreads(
  groups: readonly StageGroup[],
  { spec, onEvent, ...common }: ThreadOptions,
): { acquisition: RemoteRole<AcquisitionCommands>; workers: SupervisedWorker[] } {
  const { cpus = [], priority, busyWait } = spec.scheduling;
  const workers: SupervisedWorker[] = [];
  let urgentCount = 0;
  const start = (roles: RoleOptions[], doorbell: Doorbell): SupervisedWorker => {
    // Recorders and viewers get no core or priority of their own: those are for the threads that decide latency.
    const isUrgent = roles[0].name !== "recorder" && roles[0].name !== "viewer";
    const scheduling: Scheduling = isUrgent ? { cpu: cpus[urgentCount++ % cpus.length], priority, busyWait } : {};
    workers.push(new SupervisedWorker({ ...common, roles, doorbell, scheduling }));
    return workers[workers.length - 1];
  };
  const roleOf = (group: StageGroup): RoleOptions => {
    const { role, stages } = group.plan;
    return {
      name: role,
      plugins: stages.map((stage) => ({ title: `${stage.kind} ${stage.path}`, logger: loggerNameOf(stage) })),
      onEvent: (event) => onEvent(event, group),
    };
  };

  const sharing = groups.filter(({ plan }) => plan.isOnCameraThread);
  const plugins = [{ title: `camera ${spec.camera.name}`, logger: ACQUISITION_LOGGER }];
  const host = start([{ name: "acquisition", plugins, onEvent }, ...sharing.map(roleOf)], new Doorbell());
  for (const group of groups) {
    if (sharing.includes(group)) group.places.push({ worker: host, roleIndex: 1 + sharing.indexOf(group) });
    while (group.places.length < group.plan.workers)
      group.places.push({ worker: start([roleOf(group)], group.doorbell), roleIndex: 0 });
  }
  return { acquisition: new RemoteRole({ worker: host, roleIndex: 0 }), workers };
}
