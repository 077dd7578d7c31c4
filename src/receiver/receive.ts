import { UserError } from "../base/errors.js";
import { parseInput } from "../base/input/schema.js";
import type { FrameCopy, FrameShape } from "../base/pixels.js";
import { createCounters } from "../base/shared-counters.js";
import { startWorker } from "../base/workers.js";
import { z } from "../base/zod.js";
import { RECEIVER_PARAMS } from "../rtms/stream-params.js";
import { COUNT_MASK, LOSSES, NOT_BEGUN, type ReceiveData, type ReceiveMessage, TAKEN } from "./receive-protocol.js";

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
  /** The shape of the frames, for a stream whose leaders have no geometry. */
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

/** Receives an RTMS stream on a thread of its own, by the batched transport where that is to be had. */
export function receive(options: ReceiveOptions = {}): FrameStream {
  const { port, address, netif, topicId, taiOffsetSeconds, shape, signal } = options;
  const given = { port, address, netif, topic_id: topicId, tai_offset: taiOffsetSeconds };
  const losses = createCounters(LOSSES);
  const cells = new Int32Array(new SharedArrayBuffer(4)).fill(NOT_BEGUN);
  const data: ReceiveData = {
    params: parseInput(z.object(RECEIVER_PARAMS), given),
    timeoutMs: options.timeoutMs ?? Number.POSITIVE_INFINITY,
    shape,
    losses,
    cells,
  };
  const worker = startWorker("receiver/receive-worker.js", data);
  const frames: FrameCopy[] = [];
  let failure: Error | undefined;
  let closing: Promise<void> | undefined;
  let wake = (): void => {};

  const listening = new Promise<number>((resolve, reject) => {
    const fail = (error: Error): void => {
      failure ??= error;
      reject(error);
      wake();
    };
    worker.on("error", fail).on("message", (message: ReceiveMessage) => {
      if ("frame" in message) frames.push(message.frame);
      else if ("port" in message) resolve(message.port);
      else if ("warning" in message) process.emitWarning(message.warning, "envision-fgf");
      else fail(new (message.isUserError ? UserError : Error)(message.problem));
      wake();
    });
  });
  // The loop throws the same error, for those who do not wait for this.
  const settled = listening.catch(() => {});

  const close = (): Promise<void> => {
    closing ??= settled.then(async () => void (await worker.terminate()));
    wake();
    return closing;
  };
  if (signal?.aborted) void close();
  signal?.addEventListener("abort", close, { once: true });
  const showTaken = (count: number): void => {
    Atomics.store(cells, TAKEN, count & COUNT_MASK);
    Atomics.notify(cells, TAKEN);
  };

  return {
    listening,
    close,
    get losses() {
      const { incomplete, missed, badPackets } = LOSSES;
      return { incomplete: losses[incomplete], missed: losses[missed], badPackets: losses[badPackets] };
    },
    async *[Symbol.asyncIterator]() {
      try {
        await listening;
        for (let taken = 0; !closing; ) {
          showTaken(taken);
          const frame = frames.shift();
          if (frame) {
            yield frame;
            taken++;
          } else if (failure) throw failure;
          else await new Promise<void>((resolve) => (wake = resolve));
        }
      } finally {
        await close();
      }
    },
  };
}
