// All that has to be known of an acquisition in order to go on with it after a restart. It is kept as status.json.

import type { RecStatusName } from "../base/protocol/rec-status.js";
import { required } from "../base/types.js";
import type { KeywordRule } from "./merge/rules.js";
import type { Alert, Phase } from "./states.js";

export const RECORD_VERSION = 1;

export interface RecordingRecord {
  id: string;
  /** The camera was idle, so it is started for the recording and stopped afterwards. */
  startsCamera: boolean;
  /** It is in Finite mode, which would cut the recording short, so it is started in Continuous mode. */
  overridesMode: boolean;
  /** It is in Finite mode, and nothing else sets the recording's length. */
  endsWithCamera: boolean;
  /** Why there is a time within it that has no frames. */
  gap?: string;
  /** Set once the recording has ended, its files are listed, and the camera is released. */
  end?: { status: RecStatusName; files: number; missingFrames: number; shortfall?: string };
}

export interface SourceRecord {
  type: "primarySource" | "metadataSource" | "fitsKeywords" | "fitsFile";
  name: string;
  rules?: KeywordRule[];
  url?: string;
  path?: string;
  /** The cards that were given, or that have been read so far. */
  cards: string[];
  hasEndCards?: boolean;
  recording?: RecordingRecord;
  /** Why the product lacks this source, or a part of it. */
  failure?: string;
  /** Its files could not be collected, and a forced stop has given them up. */
  isLeftOut?: boolean;
}

/** What a client has asked for. */
export interface DaqRequest {
  /** Empty if the server is to choose. */
  id: string;
  prefix: string;
  frames?: number;
  seconds?: number;
  pollSeconds: number;
  /** The client's own keywords, which win over every source's. */
  cards: string[];
  sources: SourceRecord[];
  /** A source that becomes the merge target. With `ifOneFile`, only if it has exactly one file. */
  target?: { name: string; ifOneFile: boolean };
  receivers: string[];
}

export interface DaqRecord extends DaqRequest, Phase {
  version: typeof RECORD_VERSION;
  fileId: string;
  instrument: string;
  timestamp: number;
  alerts: Alert[];
  result: string;
  /** When the primary sources begin, in Unix seconds. 0 until that is settled. */
  absTime: number;
  /** How often they have been started. A crash in the middle of a start makes it more than once. */
  starts: number;
  /** The stop or the abort goes on past sources that fail. */
  isForced: boolean;
  /** The product is whole, under its draft's name or its own. */
  isMerged: boolean;
}

export function sourceIn({ sources }: DaqRecord, name: string): SourceRecord {
  return required(
    sources.find((source) => source.name === name),
    `the source ${name}`,
  );
}

/** For a camera that has been asked to record. */
export function recordingOf({ name, recording }: SourceRecord): RecordingRecord {
  return required(recording, `the recording of ${name}`);
}

export function camerasOf({ sources }: DaqRequest): SourceRecord[] {
  return sources.filter(({ type }) => type === "primarySource");
}
