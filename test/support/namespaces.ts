import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";
import { LOOPBACK } from "../../src/base/hosts.js";
import { connect } from "./programs.js";

/** A network namespace that lasts for the test, with nothing in it but loopback. */
export function createHost() {
  const name = `fgf-${randomBytes(4).toString("hex")}`;
  const prefix = ["ip", "netns", "exec", name];
  const sh = (line) => execFileSync(prefix[0], [...prefix.slice(1), "sh", "-ec", line], { encoding: "utf8" });
  execFileSync("ip", ["netns", "add", name]);
  onTestFinished(() => void execFileSync("ip", ["netns", "delete", name]));
  sh("ip link set lo up");
  return { name, prefix, sh };
}

/** Joins the hosts on a bridge. Each gets the interface `device`, with the addresses `<subnet>.1` and up. */
export function connectHosts(hosts, device, subnet) {
  const bridge = createHost();
  bridge.sh("ip link add br0 type bridge mcast_snooping 0; ip link set br0 up");
  for (const [index, host] of hosts.entries()) {
    bridge.sh(`ip link add port${index} type veth peer name ${device} netns ${host.name}`);
    bridge.sh(`ip link set port${index} master br0 up`);
    host.sh(`ip address add ${subnet}.${index + 1}/24 dev ${device}; ip link set ${device} up`);
    host.sh(`timeout 10 sh -c 'until ip link show ${device} | grep -q "state UP"; do sleep 0.05; done'`);
  }
}

/** A port out here that leads to one in the namespace: a process in there is handed each connection as descriptor 3. */
async function forwardPort(host, port) {
  const relay = `const net = require("node:net"), outer = new net.Socket({ fd: 3 }), inner = net.connect(${port}, "${LOOPBACK}");
    require("node:stream").pipeline(outer, inner.setNoDelay(), outer, () => process.exit());`;
  const [command, ...args] = [...host.prefix, process.execPath, "-e", relay];
  const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => {
    spawn(command, args, { stdio: ["ignore", "ignore", "ignore", socket] });
    socket.destroy();
  });
  await once(server.listen(0, LOOPBACK), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** A client out here, of a server in the namespace. */
export async function connectInside(host, endpoint) {
  return connect(`opc.tcp://${LOOPBACK}:${await forwardPort(host, new URL(endpoint).port)}`);
}
