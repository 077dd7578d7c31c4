import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import type { Gatekeeper, Role } from "../base/protocol/access.js";
import { HttpError } from "./backend.js";

/** Another site can point a name of its own at this machine, but it cannot make its page's host an address. */
function isOurHost(host: string, names: readonly string[]): boolean {
  const name = host
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1")
    .toLowerCase();
  return isIP(name) !== 0 || names.some((each) => each.toLowerCase() === name);
}

/** Keeps other sites that are open in the same browser out. */
export function checkOrigin({ headers: { host = "", origin } }: IncomingMessage, names: readonly string[]): void {
  if (!isOurHost(host, names))
    throw new HttpError(403, "the server is not known by that name; give it --advertise-host");
  const isSameOrigin = origin === undefined || (URL.canParse(origin) && new URL(origin).host === host.toLowerCase());
  if (!isSameOrigin) throw new HttpError(403, "requests from other sites are refused");
}

/** Without users, everyone is an operator. */
export async function roleOf(request: IncomingMessage, gatekeeper: Gatekeeper | undefined): Promise<Role> {
  if (!gatekeeper) return "operator";
  const [, encoded] = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? "") ?? [];
  if (!encoded) throw new HttpError(401, "log in with a user and a password");
  const [name, password = ""] = Buffer.from(encoded, "base64").toString().split(/:(.*)/s);
  const outcome = await gatekeeper.logIn(name, password, request.socket.remoteAddress ?? "");
  if (outcome === "locked") throw new HttpError(429, "too many attempts; try again in a minute");
  if (outcome === "wrong") throw new HttpError(401, "the user or the password is wrong");
  return outcome;
}
