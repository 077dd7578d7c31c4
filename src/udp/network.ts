import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { isIPv4, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";
import { UserError } from "../base/errors.js";

export interface NetworkInterface {
  name: string;
  address: string;
}

export function isMulticast(address: string): boolean {
  return Number.parseInt(address, 10) >> 4 === 0xe;
}

export async function resolveAddress(host: string): Promise<string> {
  if (isIPv4(host)) return host;
  if (isIPv6(host) || /^[\d.]*$/.test(host)) throw new UserError(`"${host}" is not an IPv4 address, which RTMS needs`);
  try {
    return (await lookup(host, { family: 4 })).address;
  } catch {
    throw new UserError(`cannot find an IPv4 address for "${host}"`);
  }
}

function listInterfaces(): NetworkInterface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries.filter(({ family }) => family === "IPv4").map(({ address }) => ({ name, address })),
  );
}

export function findInterface(nameOrAddress: string): NetworkInterface {
  const all = listInterfaces();
  const found = all.find(({ name, address }) => name === nameOrAddress || address === nameOrAddress);
  if (found) return found;
  const known = all.map(({ name, address }) => `${name} (${address})`).join(", ");
  throw new UserError(`unknown network interface "${nameOrAddress}"; those that are up are ${known}`);
}

/** The interface that the routing table picks. Connecting a UDP socket asks it, and sends nothing. */
export async function interfaceTowards(address: string, port: number): Promise<NetworkInterface | undefined> {
  const socket = createSocket("udp4");
  try {
    socket.bind(0);
    await once(socket, "listening");
    socket.setBroadcast(true);
    socket.connect(port, address);
    await once(socket, "connect");
    return listInterfaces().find((each) => each.address === socket.address().address);
  } catch {
    throw new UserError(`there is no route to ${address}; check the address, or name a network interface`);
  } finally {
    socket.close();
  }
}

/** Known on Linux only. */
export function mtuOf({ name }: NetworkInterface): number | undefined {
  try {
    return Number(readFileSync(`/sys/class/net/${name.split(":")[0]}/mtu`, "utf8"));
  } catch {
    return undefined;
  }
}
