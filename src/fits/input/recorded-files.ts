// Finds the files of a recording by what their headers say, when no server remembers it.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { RECOVERED_REMARK } from "../header.js";
import { FitsFile } from "./fits-file.js";

export interface RecordedFacts {
  path: string;
  frames: number;
  /** The gaps in their numbers. */
  missingFrames: number;
  /** The end of its first exposure and of its last, in Unix seconds. */
  firstSeconds: number;
  lastSeconds: number;
  /** It was finished after a crash. */
  recovered: boolean;
}

/** A recording may take only every n-th frame, so the least step between two numbers is no gap. */
function gapsIn(numbers: Float64Array): number {
  const steps = numbers
    .subarray(1)
    .map((number, index) => number - numbers[index])
    .filter((step) => step > 0);
  const least = steps.reduce((one, other) => Math.min(one, other), Number.POSITIVE_INFINITY);
  return steps.reduce((sum, step) => sum + step - least, 0);
}

/** Undefined unless it is a file of that recording. */
export function recordedFactsOf(path: string, id: string): RecordedFacts | undefined {
  let file: FitsFile | undefined;
  try {
    file = new FitsFile(path);
    const [header] = file.headers;
    const isOfRecording = [...header.entries()].some(([name, value]) => /^ESO \S+ REC ID$/.test(name) && value === id);
    const { numbers, timesSeconds } = (isOfRecording && file.readFrames()) || {};
    if (!numbers || !timesSeconds) return undefined;
    const recovered = header.cards.some((card) => card.includes(RECOVERED_REMARK));
    const times = { firstSeconds: timesSeconds[0], lastSeconds: timesSeconds[timesSeconds.length - 1] };
    return { path, frames: numbers.length, missingFrames: gapsIn(numbers), ...times, recovered };
  } catch {
    return undefined;
  } finally {
    file?.close();
  }
}

/** In the order of their frames. Only files that have been written since that time are opened. */
export async function findRecordedFiles(folder: string, id: string, sinceSeconds: number): Promise<RecordedFacts[]> {
  const found: RecordedFacts[] = [];
  for (const name of (await readdir(folder).catch(() => [])).filter((each) => each.endsWith(".fits"))) {
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    const facts = stats?.isFile() && stats.mtimeMs >= 1000 * sinceSeconds && recordedFactsOf(path, id);
    if (facts) found.push(facts);
  }
  return found.sort((one, other) => one.firstSeconds - other.firstSeconds);
}
