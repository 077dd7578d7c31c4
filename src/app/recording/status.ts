import { z } from "zod";
import { FILE_STEM } from "../../base/names.js";
import { keywordList } from "../../fits/keywords.js";

export const MAX_WAIT_SECONDS = 3600;

export const recProperties = z.object({
  id: z
    .string()
    .regex(...FILE_STEM)
    .default(""),
  info: z.string().max(1000).default(""),
  absTime: z.number().min(0).default(0),
  publishers: z.array(z.string()).default([]),
  keywords: keywordList.default([]),
  /** Ours: in place of the publishers' own `nb_of_frames`. */
  nbOfFrames: z.int().min(0).optional(),
});

export const recWaitSpec = z.object({ timeout: z.number().min(0).default(0), info: z.string().optional() });

export type RecProperties = z.output<typeof recProperties>;

export type RecStatusName = "Active" | "Completed" | "Stopped" | "Aborted" | "Failed";

/** ESO's structure. Times are Unix seconds, and the counts are over all publishers that take part. */
export interface RecStatus {
  id: string;
  status: RecStatusName;
  info: string;
  startTime: number;
  /** Estimated while it is Active; 0 where that cannot be known. */
  endTime: number;
  timeElapsed: number;
  remainingTime: number;
  framesProcessed: number;
  framesRemaining: number;
  filesGenerated: number;
  sizeRecorded: number;
  dpFiles: string[];
  // Ours from here on.
  paused: boolean;
  /** Frames that should be in it and are not: dropped on the way, and lost at the camera. */
  framesSkipped: number;
  framesLost: number;
  /** The acquisition that fed it has ended, and it waits for the next. */
  starved: boolean;
}

export interface RecWaitStatus {
  status: "Success" | "Timeout";
  recStatus: RecStatus;
}
