import { isIPv4 } from "node:net";

export const LOOPBACK = "127.0.0.1";

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}

/** The host as it stands in a URL, where an IPv6 address has brackets. */
export function hostInUrl(host: string): string {
  return host.includes(":") ? `[${host}]` : host;
}

/** The host of a URL, without the brackets of an IPv6 address. */
export function hostOfUrl(url: string | URL): string {
  return new URL(url).hostname.replace(/^\[|\]$/g, "");
}
