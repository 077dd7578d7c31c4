import { spawnSync } from "node:child_process";

/** Debian puts it into /usr/sbin, which only root has on the PATH. */
export function findNatsServer(): string | undefined {
  return ["nats-server", "/usr/sbin/nats-server"].find((program) => spawnSync(program, ["-v"]).status === 0);
}
