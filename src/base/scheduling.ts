import { messageOf } from "./errors.js";
import type { Logger } from "./logger.js";

/** How a thread on the frames' path gets its processor. By default, as any other thread does. */
export interface Scheduling {
  /** The one core that it may run on. */
  cpu?: number;
  /** Real-time priority, from 1 to 99. */
  priority?: number;
  /** It polls for its next frame and never sleeps. */
  busyWait?: boolean;
}

export const MAX_CPUS = 1024;
const THIS_THREAD = 0;
export const REAL_TIME_POLICIES = { SCHED_FIFO: 1, SCHED_RR: 2 };
/** Threads that a camera's library starts do not get the priority. */
const SCHED_RESET_ON_FORK = 0x4000_0000;

/** For the calling thread. What the system refuses is a warning, since frames flow without it too. */
export async function applyScheduling({ cpu, priority }: Scheduling, log: Logger): Promise<void> {
  if (cpu !== undefined) {
    const mask = new Uint8Array(MAX_CPUS / 8);
    mask[cpu >> 3] = 1 << (cpu & 7);
    const prototype = "int sched_setaffinity(int thread, size_t bytes, const void *mask)";
    await callLibc(prototype, [THIS_THREAD, mask.length, mask], "this process has no such core").catch((error) =>
      log.notice(`cannot pin a thread to core ${cpu}: ${messageOf(error)}; going on without`),
    );
  }
  if (priority !== undefined) {
    const prototype = "int sched_setscheduler(int thread, int policy, const void *priority)";
    const args = [THIS_THREAD, REAL_TIME_POLICIES.SCHED_FIFO | SCHED_RESET_ON_FORK, Int32Array.of(priority)];
    await callLibc(prototype, args, `it needs CAP_SYS_NICE or ulimit -r ${priority}`).catch((error) =>
      log.notice(`cannot take real-time priority ${priority}: ${messageOf(error)}; going on without`),
    );
  }
}

async function callLibc(prototype: string, args: unknown[], refusal: string): Promise<void> {
  if (process.platform !== "linux") throw new Error("it needs Linux");
  const { default: koffi } = await import("koffi");
  if (koffi.load(null).func(prototype)(...args) !== 0) throw new Error(refusal);
}
