import type { Scheduling } from "../../base/scheduling.js";
import { Doorbell } from "../../frames/doorbell.js";
import type { AcquisitionEvent, PublisherEvent } from "../shared/protocol.js";
import { ACQUISITION_LOGGER, type EngineSpec, loggerNameOf, type PublisherSpec } from "../shared/spec.js";
import type AcquisitionRole from "../worker/roles/acquisition-role.js";
import type { StageGroup } from "./stage-group.js";
import { RemoteRole, type RoleOptions, SupervisedWorker, type SupervisedWorkerOptions } from "./supervised-worker.js";

export interface ThreadOptions extends Pick<SupervisedWorkerOptions, "memory" | "logs" | "onFailure"> {
  spec: EngineSpec;
  onCameraEvent(event: AcquisitionEvent): void;
  onPublisherEvent(group: StageGroup, event: PublisherEvent): void;
}

/** Starts a worker for the camera and those that the groups need, and gives each group its roles. */
export function startThreads(
  groups: readonly StageGroup[],
  { spec, onCameraEvent, onPublisherEvent, ...common }: ThreadOptions,
): { acquisition: RemoteRole<AcquisitionRole>; workers: SupervisedWorker[] } {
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
    const { stages } = group.plan;
    const [{ kind, isRecording, isLive }] = stages as PublisherSpec[];
    return {
      name: isRecording ? "recorder" : isLive ? "viewer" : kind,
      plugins: stages.map((stage) => ({ title: `${stage.kind} ${stage.path}`, logger: loggerNameOf(stage) })),
      onEvent: (event: PublisherEvent) => onPublisherEvent(group, event),
    };
  };

  const sharing = groups.filter(({ plan }) => plan.isOnCameraThread);
  const plugins = [{ title: `camera ${spec.camera.name}`, logger: ACQUISITION_LOGGER }];
  const host = start(
    [{ name: "acquisition", plugins, onEvent: onCameraEvent }, ...sharing.map(roleOf)],
    new Doorbell(),
  );
  for (const group of groups) {
    if (sharing.includes(group)) group.roles.push(new RemoteRole(host, 1 + sharing.indexOf(group)));
    while (group.roles.length < group.plan.workers)
      group.roles.push(new RemoteRole(start([roleOf(group)], group.doorbell), 0));
  }
  return { acquisition: new RemoteRole(host, 0), workers };
}
