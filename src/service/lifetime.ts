import type { Service } from "./service.js";

/** Settles at the first SIGINT, SIGTERM or SIGHUP. Later ones change nothing: npm and a terminal each send their own. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve());
  });
}

/** Starts the service, prints where it is, and closes it at a signal or at `std.Exit`. */
export async function runUntilExit(programName: string, service: Service): Promise<void> {
  const signal = interrupted();
  try {
    const isReady = await Promise.race([service.start().then(() => true), signal]);
    if (isReady)
      console.log(`${programName} is ready at ${[service.endpoint, service.pageUrl].filter(Boolean).join(" and ")}`);
    await Promise.race([signal, service.exitRequested]);
  } finally {
    await service.close();
  }
}
