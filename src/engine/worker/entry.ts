// The entry of every worker thread.
import { workerData } from "node:worker_threads";
import { applyScheduling } from "../../base/scheduling.js";
import type { WorkerData } from "../shared/protocol.js";
import { WorkerLink } from "./worker-link.js";
import { type Role, WorkerThread } from "./worker-thread.js";

const data: WorkerData = workerData;
const thread = new WorkerThread(data);
const roles = data.roles.map(async ({ name }, index): Promise<Role> => {
  const { default: RoleClass } = await import(`./roles/${name}-role.js`);
  return new RoleClass(new WorkerLink(thread, index));
});

await applyScheduling(data.scheduling, new WorkerLink(thread, 0).logger(0));
await thread.serve(await Promise.all(roles));
