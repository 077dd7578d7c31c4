import { ArgumentError } from "../../base/errors.js";
import { LOOPBACK } from "../../base/hosts.js";
import { DEFAULT_UA_PORT } from "../../opcua/namespace/nodes.js";

/** One spelling for each URL. Its host has only characters on which every parser agrees. */
export function endpointOf(text: string): string {
  const [, host, port = DEFAULT_UA_PORT, path = ""] =
    /^opc\.tcp:\/\/([\w.-]{1,253}|\[[\da-f:]{2,45}\])(?::(\d{1,5}))?(\/[\w./~-]{0,200})?$/i.exec(text.trim()) ?? [];
  if (!host || Number(port) > 65_535) throw new ArgumentError("a source's URL looks like opc.tcp://HOST:PORT");
  return `opc.tcp://${host.toLowerCase()}:${Number(port)}${path.replace(/\/$/, "")}`;
}

/** Two URLs of one server have the same key, as far as their text shows that. */
export function serverKeyOf(url: string): string {
  const { hostname, port } = new URL(url);
  return `${hostname === "localhost" ? LOOPBACK : hostname}:${port}`;
}
