// Linux reports a datagram as sent even where the interface's queue has dropped it, unless the socket has an option
// that Node cannot set. Its counters still tell.
import { readFileSync } from "node:fs";

export interface UdpCounters {
  sent: number;
  sendErrors: number;
}

/** The counters of all UDP sockets of this host. Undefined where the system does not show them. */
export function readUdpCounters(): UdpCounters | undefined {
  try {
    const lines = readFileSync("/proc/net/snmp", "latin1").split("\n");
    const [names, values] = lines.filter((line) => line.startsWith("Udp: ")).map((line) => line.split(" "));
    const countOf = (name: string): number => Number(values[names.indexOf(name)]);
    return { sent: countOf("OutDatagrams"), sendErrors: countOf("SndbufErrors") };
  } catch {
    return undefined;
  }
}

/**
 * How many of `count` datagrams were dropped since `before`, at the least. A dropped one is an error and is not counted
 * as sent. Other programs' datagrams can hide a drop of ours, and never make one up.
 */
export function dropsSince(before: UdpCounters, count: number): number {
  const after = readUdpCounters();
  if (!after) return 0;
  return Math.max(0, Math.min(after.sendErrors - before.sendErrors, count - (after.sent - before.sent))) || 0;
}
