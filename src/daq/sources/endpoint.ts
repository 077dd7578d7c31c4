import { ArgumentError } from "../../base/errors.js";
import { isLoopback, LOOPBACK } from "../../base/hosts.js";
import { suggestion } from "../../base/input/names.js";
import { DEFAULT_UA_PORT } from "../../opcua/namespace/nodes.js";
import type { DaqSettings, SourceSettings } from "../settings.js";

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

/**
 * What is configured for a source that a client has named. A URL that the configuration does not have must be on
 * loopback, and gets no credentials.
 */
export function settingsOfSource({ sources }: DaqSettings, name: string, givenUrl?: string): SourceSettings {
  const named = sources.get(name);
  const url = givenUrl ? endpointOf(givenUrl) : named?.url;
  if (!url) throw new ArgumentError(`it is not in the configuration${suggestion(name, [...sources.keys()])}`);
  const configured = [named, ...sources.values()].find((each) => each?.url === url);
  if (configured) return configured;
  if (!isLoopback(new URL(url).hostname.replace(/[[\]]/g, "")))
    throw new ArgumentError(`${url} is neither on loopback nor in the configuration`);
  return { url, login: {}, keywords: named?.keywords ?? { fixedCards: [], live: [] } };
}
