import { now } from "../base/clock.js";
import { parseInput } from "../base/input/schema.js";
import { loggerFrom, SEVERITY } from "../base/logger.js";
import { copyFrame, type FrameCopy, type FrameShape } from "../base/pixels.js";
import { z } from "../base/zod.js";
import { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { GIVE_UP_MS, Reassembler } from "../rtms/reassembler.js";
import { RECEIVER_PARAMS } from "../rtms/stream-params.js";
import { openStreamReceiver } from "../rtms/stream-receiver.js";
import type { Sender, UdpReceiver } from "../udp/types.js";

/** How soon a waiting loop notices that it has been closed. */
const WAIT_MS = 100;

export interface ReceiveOptions {
  /** Default: 59000. 0 takes a free one. */
  port?: number;
  /** A local address or a multicast group. Default: that of `netif`, or 127.0.0.1. */
  address?: string;
  netif?: string;
  /** Default: 1. */
  topicId?: number;
  /** Default: 37. */
  taiOffsetSeconds?: number;
  /** For a stream whose leaders have no geometry. */
  shape?: FrameShape;
  /** The loop throws after this long with nothing that could make a whole frame. Default: it waits on. */
  timeoutMs?: number;
  /** Ends the loop. */
  signal?: AbortSignal;
}

/** Whole frames, each with pixels of its own. Leaving the loop closes the socket. */
export interface FrameStream extends AsyncIterable<FrameCopy> {
  /** The port, once frames that are sent to it will be received. */
  readonly listening: Promise<number>;
  /** What has not come whole. A loop that is too slow shows here. */
  readonly losses: { incomplete: number; missed: number; badPackets: number };
  close(): Promise<void>;
}

/** Receives an RTMS stream on Node's own sockets, so that the event loop is never blocked. */
export function receive(options: ReceiveOptions = {}): FrameStream {
  const {
    port,
    address,
    netif,
    topicId,
    taiOffsetSeconds,
    shape,
    signal,
    timeoutMs = Number.POSITIVE_INFINITY,
  } = options;
  const given = { port, address, netif, topic_id: topicId, tai_offset: taiOffsetSeconds, transport: "dgram" };
  const params = parseInput(z.object(RECEIVER_PARAMS), given);
  const arena = new Arena();
  let frame: FrameCopy | undefined;
  let problem: string | undefined;
  let lossCause: string | undefined;
  let isClosed = false;
  const log = loggerFrom(
    (severity, message) => SEVERITY[severity] >= SEVERITY.warn && process.emitWarning(message, "envision-fgf"),
  );

  const copy = (image: ReceivedImage): FrameCopy => {
    const pixels = arena.pixelsAt(image.pixelType, image.address, image.width * image.height);
    return copyFrame(image, image.sampleId, image.taiSeconds - params.tai_offset, pixels);
  };
  const reassembler = new Reassembler(arena, {
    topicId: params.topic_id,
    shape: shape && (() => shape),
    onImage: (image) => (frame = copy(image)),
    onUnusable: (reason) => (problem = reason),
    onIncomplete(_, cause) {
      if (cause && cause !== lossCause && cause !== problem) log.notice(cause);
      lossCause = cause ?? lossCause;
    },
    onNotice: log.notice,
  });
  const accept = (at: number, length: number, sender: Sender): boolean => {
    reassembler.accept(at, length, sender);
    return !frame;
  };
  const describeSilence = (): string =>
    lossCause ? `no whole frame has come for ${timeoutMs} ms: ${lossCause}` : `nothing has come for ${timeoutMs} ms`;
  const opened: Promise<UdpReceiver> = openStreamReceiver(params, { arena, log, sink: { accept } }).then(
    ({ receiver }) => receiver,
  );
  const listening = opened.then((receiver) => receiver.port);
  // The loop throws the same error, for those who do not wait for this.
  listening.catch(() => {});

  const close = async (): Promise<void> => {
    if (isClosed) return;
    isClosed = true;
    await opened.then(
      (receiver) => receiver.close(),
      () => {},
    );
  };
  if (signal?.aborted) void close();
  signal?.addEventListener("abort", close, { once: true });

  return {
    listening,
    close,
    get losses() {
      const { incomplete, missed, badPackets } = reassembler;
      return { incomplete, missed, badPackets };
    },
    async *[Symbol.asyncIterator]() {
      try {
        const receiver = await opened;
        for (let heardAtMs = now().ms, progressAtMs = heardAtMs; !isClosed; ) {
          const { progress } = reassembler;
          if (await receiver.receive(Math.min(WAIT_MS, timeoutMs))) heardAtMs = now().ms;
          if (reassembler.progress !== progress) progressAtMs = now().ms;
          const isTimedOut = now().ms - progressAtMs >= timeoutMs;
          if (isTimedOut || now().ms - heardAtMs >= GIVE_UP_MS) reassembler.flush();
          if (problem || isTimedOut) throw new Error(problem ?? describeSilence());
          const whole = frame;
          frame = undefined;
          if (whole) yield whole;
        }
      } finally {
        await close();
      }
    },
  };
}
