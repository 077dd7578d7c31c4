// The entry of the thread behind `receive()`. It keeps reading the socket while the user's loop works on a frame.
import { parentPort, workerData } from "node:worker_threads";
import { now } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import { loggerFrom, SEVERITY } from "../base/logger.js";
import { byteLengthOf, copyFrame, MIB } from "../base/pixels.js";
import { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { GIVE_UP_MS, Reassembler } from "../rtms/reassembler.js";
import { openStreamReceiver } from "../rtms/stream-receiver.js";
import type { Sender, UdpReceiver } from "../udp/types.js";
import { COUNT_MASK, LOSSES, NOT_BEGUN, type ReceiveData, type ReceiveMessage, TAKEN } from "./receive-protocol.js";

/** The longest that it waits in a system call, and so how long ending the thread may take. */
const WAIT_MS = 20;
/** What may wait for the loop. Beyond that the socket's buffer fills, and then frames are missed. */
const BACKLOG = { bytes: 16 * MIB, leastFrames: 2, mostFrames: 256 };

const { params, shape, timeoutMs, losses, cells }: ReceiveData = workerData;
const post = (message: ReceiveMessage, moved?: ArrayBuffer[]): void => parentPort?.postMessage(message, moved);
const log = loggerFrom((severity, warning) => SEVERITY[severity] >= SEVERITY.warn && post({ warning }));
const arena = new Arena();
let postedCount = 0;
let backlogLimit = BACKLOG.leastFrames;
let problem: string | undefined;
let lossCause: string | undefined;

const reassembler = new Reassembler(arena, {
  topicId: params.topic_id,
  shape: shape && (() => shape),
  onImage: postImage,
  onUnusable: (reason) => (problem = reason),
  onIncomplete(_, cause) {
    if (cause && cause !== lossCause && cause !== problem) log.notice(cause);
    lossCause = cause ?? lossCause;
  },
  onNotice: log.notice,
});

function showLosses(): void {
  losses[LOSSES.incomplete] = reassembler.incomplete;
  losses[LOSSES.missed] = reassembler.missed;
  losses[LOSSES.badPackets] = reassembler.badPackets;
}

function postImage(image: ReceivedImage): void {
  const pixels = arena.pixelsAt(image.pixelType, image.address, image.width * image.height);
  const frame = copyFrame(image, image.sampleId, image.taiSeconds - params.tai_offset, pixels);
  const fitting = Math.floor(BACKLOG.bytes / byteLengthOf(image));
  backlogLimit = Math.max(BACKLOG.leastFrames, Math.min(BACKLOG.mostFrames, fitting));
  postedCount++;
  showLosses();
  post({ frame }, [frame.pixels.buffer as ArrayBuffer]);
}

const hasRoom = (taken: number): boolean => taken !== NOT_BEGUN && ((postedCount - taken) & COUNT_MASK) < backlogLimit;

/** Returns whether it had to wait. */
function awaitRoom(): boolean {
  let hasWaited = false;
  for (let taken = Atomics.load(cells, TAKEN); !hasRoom(taken); taken = Atomics.load(cells, TAKEN)) {
    Atomics.wait(cells, TAKEN, taken);
    hasWaited = true;
  }
  return hasWaited;
}

function accept(address: number, length: number, sender: Sender): boolean {
  const postedBefore = postedCount;
  reassembler.accept(address, length, sender);
  return postedCount === postedBefore;
}

async function receiveAll(receiver: UdpReceiver): Promise<never> {
  for (let heardAtMs = now().ms, progressAtMs = heardAtMs; ; ) {
    if (awaitRoom()) heardAtMs = progressAtMs = now().ms;
    const { progress } = reassembler;
    if (await receiver.receive(Math.min(WAIT_MS, timeoutMs))) heardAtMs = now().ms;
    if (reassembler.progress !== progress) progressAtMs = now().ms;
    // Silence is no fault while the loop still has frames to take.
    else if (Atomics.load(cells, TAKEN) !== (postedCount & COUNT_MASK)) progressAtMs = now().ms;
    const isTimedOut = now().ms - progressAtMs >= timeoutMs;
    if (isTimedOut || now().ms - heardAtMs >= GIVE_UP_MS) reassembler.flush();
    showLosses();
    if (problem) throw new Error(problem);
    if (!isTimedOut) continue;
    throw new Error(
      lossCause ? `no whole frame has come for ${timeoutMs} ms: ${lossCause}` : `nothing has come for ${timeoutMs} ms`,
    );
  }
}

try {
  const { receiver } = await openStreamReceiver(params, { arena, log, sink: { accept } });
  post({ port: receiver.port });
  await receiveAll(receiver);
} catch (error) {
  post({ problem: messageOf(error), isUserError: error instanceof UserError });
}
