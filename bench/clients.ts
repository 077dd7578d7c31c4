import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../src/base/package.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { findPython } from "../src/testing/python.js";
import { countOf, FLAT_OUT_HZ, frameBytesOf, starCube, startReceiver, startSimulator } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";

const ROUNDS = 3;
const MTU = 9000;

async function library(): Promise<Row> {
  const side = 512;
  const seconds = 1.5;
  const port = await freeUdpPort();
  const { camera, close } = await startSimulator("-s", starCube(side), "-p", port, "--mtu", MTU);
  await camera.set({ "ctrl.lrFrameRate": FLAT_OUT_HZ, "ctrl.lrExpoTime": 1 / FLAT_OUT_HZ });
  const gigabitsOf = (command: unknown[]) => async (): Promise<number> => {
    const receiver = await startReceiver(command);
    await camera.call("Start");
    await sleep(1000 * seconds);
    await camera.call("Stop");
    const frames = await countOf(receiver);
    await receiver.stop();
    return (8 * frames * frameBytesOf(side)) / seconds / 1e9;
  };
  const [ours, runs] = await interleave(
    ROUNDS,
    gigabitsOf([process.execPath, packagePath("dist", "bench", "library-receiver.js"), port]),
    gigabitsOf(commandOf("fgf-recv", "-p", port, "--progress", "--timeout", 60)),
  );
  await close();
  return {
    measure: "The library's receive(), flat out, MTU 9000",
    unit: "Gb/s",
    ours,
    baseline: { name: "fgfRecv", runs },
  };
}

async function python(frames: number): Promise<Row> {
  const port = await freeUdpPort();
  const { camera, close } = await startSimulator("-s", starCube(240), "-p", port, "--mtu", MTU);
  await camera.set({ "ctrl.lrFrameRate": 500, "ctrl.lrExpoTime": 1 / FLAT_OUT_HZ });
  const receiver = new Child([findPython("numpy"), "-B", packagePath("bench", "python", "receive.py"), port, frames], {
    env: { ...process.env, PYTHONPATH: packagePath("python") },
  });
  await receiver.waitFor(/listening/);
  await camera.call("Start");
  const { lost, load } = await receiver.json<{ lost: number; load: number }>();
  await close();
  return {
    measure: "Python's receive(), 240 x 240 at 500 Hz, MTU 9000",
    unit: "frames lost",
    ours: [lost],
    target: { atMost: 0 },
    remark: `${frames} frames, ${Math.round(100 * load)} % of a core`,
  };
}

export async function* clients({ isFull }: Plan): AsyncGenerator<Row> {
  yield await library();
  yield await python(isFull ? 30_000 : 2500);
}
