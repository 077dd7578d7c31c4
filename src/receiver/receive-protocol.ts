// What `receive()` and its thread share.
import type { FrameCopy, FrameShape } from "../base/pixels.js";
import type { ReceiverParams } from "../rtms/stream-params.js";

export const LOSSES = { incomplete: 0, missed: 1, badPackets: 2 } as const;

/** The cell that counts the frames which the loop has taken. It is `NOT_BEGUN` until the loop begins. */
export const TAKEN = 0;
export const NOT_BEGUN = -1;
/** The count wraps, and stays positive. */
export const COUNT_MASK = 2 ** 30 - 1;

export interface ReceiveData {
  params: ReceiverParams;
  shape: FrameShape | undefined;
  timeoutMs: number;
  losses: Float64Array;
  cells: Int32Array;
}

export type ReceiveMessage =
  { port: number } | { frame: FrameCopy } | { warning: string } | { problem: string; isUserError: boolean };
