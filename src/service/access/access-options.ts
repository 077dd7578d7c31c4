import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { UserError } from "../../base/errors.js";
import { isLoopback, LOOPBACK } from "../../base/hosts.js";

/** Who can reach the application, and how they are known. */
export interface AccessOptions {
  /** Default: 127.0.0.1. Any but a loopback address needs `users` or `allowAnonymous`. */
  uaHost?: string;
  /** Default: 4840. 0 takes a free one. */
  uaPort?: number;
  /** For the page and the metrics. Default: none. 0 takes a free one. */
  httpPort?: number;
  /** Default: 127.0.0.1. Any but a loopback address needs `users` with TLS, or `allowAnonymous`. */
  httpHost?: string;
  /** A file from fgfUsers. */
  users?: string;
  allowAnonymous?: boolean;
  /** The folder of the OPC UA certificate. Default: envision-fgf/pki in the user's configuration folder. */
  pki?: string;
  /** PEM files, for HTTPS. */
  tlsCert?: string;
  tlsKey?: string;
  /** The host and the OPC UA port by which clients reach the server, if that is not where it listens. */
  advertiseHost?: string;
  advertisePort?: number;
}

/** Refuses to open the server to the network by accident. */
export function checkExposure(options: AccessOptions): void {
  const { uaHost = LOOPBACK, httpHost = LOOPBACK, httpPort, users, allowAnonymous, tlsCert, tlsKey } = options;
  if (users && allowAnonymous) throw new UserError("--users and --allow-anonymous contradict each other; give one");
  if (!tlsCert !== !tlsKey) throw new UserError("--tls-cert and --tls-key go together");
  const open = [uaHost, ...(httpPort === undefined ? [] : [httpHost])].find((host) => !isLoopback(host));
  if (open !== undefined && !users && !allowAnonymous) {
    throw new UserError(
      `on ${open}, anyone on the network could control this server; add --users FILE, or --allow-anonymous if that is meant`,
    );
  }
  if (users && httpPort !== undefined && !isLoopback(httpHost) && !tlsCert) {
    throw new UserError(`on ${httpHost}, passwords would cross the network in clear; add --tls-cert and --tls-key`);
  }
}

export function pkiFolderOf({ pki }: AccessOptions, env = process.env): string {
  return resolve(pki ?? join(env.XDG_CONFIG_HOME || join(homedir(), ".config"), "envision-fgf", "pki"));
}
