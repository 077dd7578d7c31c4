// V8 compiles a function only after thousands of calls, and stops its thread for a moment each time. So before a
// receiver opens its port, it takes small blank frames from itself, on a free port of loopback.
import { now } from "../base/clock.js";
import { LOOPBACK } from "../base/hosts.js";
import { loggerFrom } from "../base/logger.js";
import { byteLengthOf } from "../base/pixels.js";
import { Packetizer } from "../rtms/packetizer.js";
import { DatagramBatch } from "../udp/batch.js";
import { openSender } from "../udp/transport.js";
import { Reception, type ReceptionParts, type ReceptionPlan } from "./reception.js";
import { Scoreboard } from "./scoreboard.js";

/**
 * V8 leaves out of its code whatever it has not seen run, and compiles anew when that does run. The short rounds show
 * it how a stream of larger frames begins and ends. In the last one, it puts in place what it has compiled meanwhile.
 */
const SHORT_ROUND = { frames: 20, side: 200, timeoutSeconds: 60 };
const SILENT_ROUND = { ...SHORT_ROUND, frames: 0, timeoutSeconds: 0 };
const LONG_ROUND = { ...SHORT_ROUND, frames: 20_000, side: 20 };
const ROUNDS = [SHORT_ROUND, SHORT_ROUND, SHORT_ROUND, SILENT_ROUND, LONG_ROUND, SHORT_ROUND];
const ROUND_LIMIT_MS = 250;
const WAIT_MS = 1;
const BLANK = {
  width: SHORT_ROUND.side,
  height: SHORT_ROUND.side,
  pixelType: "uint16" as const,
  offsetX: 0,
  offsetY: 0,
  binX: 1,
  binY: 1,
};
const PIXEL_BYTES_PER_PACKET = 512;

const log = loggerFrom(() => {});

/** It throws where the batched transport or loopback is not to be had. */
export async function warmUpReception(plan: ReceptionPlan, { arena, latencies }: ReceptionParts): Promise<void> {
  const stream = { ...plan.stream, address: LOOPBACK, netif: undefined, port: 0, transport: "batched" as const };
  const batch = new DatagramBatch(arena);
  const image = {
    ...BLANK,
    address: arena.allocate(byteLengthOf(BLANK)),
    number: 0,
    timeSeconds: 0.5,
    exposureSeconds: 0.5,
  };
  const packetizer = new Packetizer({
    ...{ topicId: stream.topic_id, componentId: 1, taiOffsetSeconds: stream.tai_offset },
    ...{ pixelBytesPerPacket: PIXEL_BYTES_PER_PACKET, checksum: false, leaderInfo: true, borrowPixels: false },
  });
  for (const { frames, side, timeoutSeconds } of ROUNDS) {
    image.width = image.height = side;
    const endMs = now().ms + ROUND_LIMIT_MS;
    const reception = new Reception(
      { ...plan, stream, frames, timeoutSeconds },
      { arena, log, latencies, board: new Scoreboard() },
    );
    const { port } = await reception.open();
    const sender = await openSender("batched", {
      arena,
      log,
      address: LOOPBACK,
      port,
      bufferBytes: 2 ** 18,
      segments: true,
    });
    try {
      // Nothing has been sent yet, so this shows V8 a silence.
      void reception.step(WAIT_MS);
      for (image.number = 0; image.number < frames && now().ms < endMs; image.number++) {
        image.timeSeconds = now().unixSeconds;
        packetizer.begin(image);
        // The batched transport makes no promises.
        while (packetizer.fill(batch)) void sender.send(batch);
        void reception.step(WAIT_MS);
      }
    } finally {
      sender.close();
      reception.close();
      latencies.clear();
    }
  }
}
