import { setTimeout as sleep } from "node:timers/promises";
import { Latencies } from "../src/receiver/latencies.js";
import { commandOf, freeUdpPort } from "../src/testing/child.js";
import { FLAT_OUT_HZ, startReceiver, startSimulator } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";

const ROUNDS = 3;
const PAUSE_MS = 1;

export async function* control({ isFull }: Plan): AsyncGenerator<Row> {
  const port = await freeUdpPort();
  const { camera, close } = await startSimulator("-p", port, "--rate", FLAT_OUT_HZ);
  const receiver = await startReceiver(commandOf("fgf-recv", "-p", port));
  const p99MsAfter = (method: string) => async (): Promise<number> => {
    await camera.call(method);
    const latencies = new Latencies();
    for (let reads = isFull ? 3000 : 300; reads > 0; reads--) {
      const startMs = performance.now();
      await camera.get("stat.lrFrameRate");
      latencies.add(1000 * (performance.now() - startMs));
      await sleep(PAUSE_MS);
    }
    return latencies.summary.p99 / 1000;
  };
  // The first reads pay for compiling the server's code and the client's.
  await p99MsAfter("Start")();
  await camera.call("Stop");
  const [streaming, idle] = await interleave(ROUNDS, p99MsAfter("Start"), p99MsAfter("Stop"));
  await Promise.all([close(), receiver.stop()]);
  yield {
    measure: "OPC UA read while streaming flat out, p99",
    unit: "ms",
    ours: streaming,
    target: { atMost: 20 },
    remark: `in Idle ${idle.map((ms) => ms.toFixed(1)).join(", ")}`,
  };
}
