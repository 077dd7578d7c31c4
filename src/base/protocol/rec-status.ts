// What clients and the page are told of a recording.
import type { Fingerprint } from "../files/fingerprint.js";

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
  /** Whether `dpFiles` lacks some, since they would not fit a reply or were not wanted. RecFiles has them all. */
  dpFilesCut: boolean;
  paused: boolean;
  /** Frames that should be in it and are not: dropped on the way, and lost at the camera. */
  framesSkipped: number;
  framesLost: number;
  /** Of a recording with a duration that has ended: the time in which frames should have come, and none did. */
  secondsMissing: number;
  /** How long before the recording its first exposure began, if that is more than half a second. Else 0. */
  secondsEarly: number;
  /** While it is Active, that its frames will not come. Afterwards, that it has `secondsMissing`. */
  starved: boolean;
}

/** Some of a recording's files, from number `offset` on. */
export interface RecFiles<File = string> {
  id: string;
  offset: number;
  total: number;
  files: File[];
  /** Only for a recording that has been looked for on disk. */
  found?: FoundRecording;
}

/** A file that the camera cannot read has no fingerprint. */
export interface FileDescription extends Partial<Fingerprint> {
  /** On the camera's host. */
  path: string;
  /** Under the data root, as `/api/recordings` has it. */
  name: string;
  /** A later recording has written over it, so it has no fingerprint either. */
  replaced?: boolean;
}

/** What the files of a recording say of it, once the camera itself has forgotten it. */
export interface FoundRecording {
  frames: number;
  /** The gaps in the frames' numbers. */
  missingFrames: number;
  /** From the end of the first exposure to the end of the last. */
  seconds: number;
  /** The camera was killed, and has finished a file afterwards. */
  recovered: boolean;
}

/** The files that one kind of recorder makes. */
export interface FileKind {
  /** What their names end in, such as ".fits". */
  extension: string;
  /** For downloads. Default: application/octet-stream. */
  mediaType?: string;
}

export interface RecWaitStatus {
  status: "Success" | "Timeout";
  recStatus: RecStatus;
}

/** The share that a recording has, from 0 to 1, or undefined if it has no set end. `seconds` is its duration, if any. */
export function shareOf(
  { framesProcessed, framesRemaining, remainingTime, endTime }: RecStatus,
  seconds?: number,
): number | undefined {
  if (endTime === 0) return undefined;
  const byFrames = framesRemaining > 0 ? framesProcessed / (framesProcessed + framesRemaining) : 0;
  return Math.min(1, Math.max(byFrames, seconds ? 1 - remainingTime / seconds : 0));
}
