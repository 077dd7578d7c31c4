import { once } from "node:events";
import { WebSocket } from "ws";
import type { ReceptionReport } from "../src/receiver/reception.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { startSimulator } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";

const ROUNDS = 3;
const VIEWERS = 5;
const WANT = JSON.stringify({ want: "main.live" });

export async function* viewers({ isFull }: Plan): AsyncGenerator<Row> {
  const port = await freeUdpPort();
  const { child, camera, close } = await startSimulator("-p", port, "--rate", 1000, "--http-port", 0, "--start");
  const [page] = await child.waitFor(/http:\S+/);
  let framesShown = 0;
  let framesLost = 0;

  const rateWith = (count: number) => async (): Promise<number> => {
    const sockets = Array.from({ length: count }, () => new WebSocket(`${page.replace("http", "ws")}api/live`));
    await Promise.all(sockets.map((socket) => once(socket, "open")));
    const [stalled, ...others] = sockets;
    stalled?.pause();
    const nagging = setInterval(() => stalled?.send(WANT), 20);
    for (const socket of others) {
      socket.send(WANT);
      socket.on("message", (_, isFrame) => isFrame && ++framesShown && socket.send(WANT));
    }
    const report = await new Child(
      commandOf("fgf-recv", "-p", port, "--seconds", isFull ? 3 : 1.5, "--json"),
    ).json<ReceptionReport>();
    clearInterval(nagging);
    for (const socket of sockets) socket.terminate();
    framesLost += report.missed;
    return (report.frames - 1) / report.seconds;
  };
  const [watched, unwatched] = await interleave(ROUNDS, rateWith(VIEWERS), rateWith(0));
  const skipped = Number(await camera.get("stat.nSkippedFrames"));
  await close();

  yield {
    measure: "RTMS rate at 1 kHz with five viewers, one stalled, 512 x 512",
    unit: "frames/s",
    ours: watched,
    baseline: { name: "no viewer", runs: unwatched },
    target: { atLeast: 0.999 },
    remark: `viewers got ${framesShown} frames`,
  };
  yield { measure: "Skipped or missed meanwhile", unit: "frames", ours: [skipped + framesLost], target: { atMost: 0 } };
}
