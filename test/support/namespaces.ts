import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { onTestFinished } from "vitest";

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
