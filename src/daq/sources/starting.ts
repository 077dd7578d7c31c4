// Starts an acquisition's sources together, or takes them back.

import { setTimeout as sleep } from "node:timers/promises";
import { now } from "../../base/clock.js";
import { messageOf, UserError } from "../../base/errors.js";
import { type Daq, setAlert } from "../daq.js";
import { camerasOf, type DaqRecord, recordingOf, type SourceRecord, sourceIn } from "../record.js";
import type { RemoteSource } from "./remote-source.js";

/** The time that the cameras get for RecStart and Start grows with their slowest answer, which shows how busy all are. */
const LEAD = { leastMs: 300, answers: 5, mostMs: 5000 };

/** Runs the action for all the sources at once, and returns why it failed by the name of each for which it did. */
export async function forEachSource(
  daq: Daq,
  sources: readonly SourceRecord[],
  action: (remote: RemoteSource, source: SourceRecord) => Promise<unknown>,
): Promise<Map<string, string>> {
  const results = await Promise.allSettled(sources.map(async (source) => action(daq.context.remoteOf(source), source)));
  return new Map(
    results.flatMap((result, index) =>
      result.status === "rejected" ? [[sources[index].name, messageOf(result.reason)]] : [],
    ),
  );
}

export function describeFailures(failures: Map<string, string>, verb: string): string {
  return [...failures].map(([name, cause]) => `the source ${name} cannot ${verb}: ${cause}`).join("; ");
}

export const liveSourcesOf = ({ sources }: DaqRecord): SourceRecord[] => sources.filter(({ url }) => url);

/** Ends our recordings, removes their files, and stops the cameras that we started. */
export function discardRecordings(daq: Daq): Promise<Map<string, string>> {
  const cameras = camerasOf(daq.record).filter(({ recording }) => recording);
  return forEachSource(daq, cameras, async (remote, source) => {
    const { name } = source;
    const own = recordingOf(source);
    const isKnown = await remote.discard(own);
    if (isKnown && !own.end) await remote.release(own);
    if (!isKnown && own.end?.files)
      await daq.alert(`files:${name}`, "Warning", `${name} can no longer remove the recording, so its files stay`);
  });
}

async function areAllArmed(daq: Daq): Promise<boolean> {
  const failures = await forEachSource(daq, camerasOf(daq.record), async (remote, source) => {
    if (!(await remote.isArmed(recordingOf(source)))) throw new Error("it is not armed");
  });
  return failures.size === 0;
}

/** Reads the keywords of the start, looks at the cameras, and writes down what is going to be asked of them. */
async function prepare(daq: Daq): Promise<void> {
  const { fileId, starts, frames, seconds } = daq.record;
  const edits: ((record: DaqRecord) => void)[] = [];
  let slowestMs = 0;
  const failures = await forEachSource(daq, liveSourcesOf(daq.record), async (remote, { name, type }) => {
    const warnings: string[] = [];
    const cards = await remote.readCards("start", (warning) => warnings.push(warning));
    edits.push((record) => {
      sourceIn(record, name).cards = cards;
      setAlert(
        record,
        `start-keywords:${name}`,
        "Warning",
        warnings.length > 0 ? `${name}: ${warnings.join("; ")}` : undefined,
      );
    });
    if (type !== "primarySource") return;
    const { isIdle, isFinite: isFiniteMode, answerMs } = await remote.inspect(seconds);
    const hasLength = Boolean(frames || seconds);
    const runsOut = isIdle && isFiniteMode;
    const id = `${fileId}-${name}${starts > 0 ? `-${starts + 1}` : ""}`;
    const recording = {
      id,
      startsCamera: isIdle,
      overridesMode: runsOut && hasLength,
      endsWithCamera: runsOut && !hasLength,
    };
    slowestMs = Math.max(slowestMs, answerMs);
    edits.push((record) => Object.assign(sourceIn(record, name), { recording }));
  });
  if (failures.size > 0) throw new UserError(describeFailures(failures, "start"));
  const leadMs = camerasOf(daq.record).length > 0 ? Math.min(LEAD.leastMs + LEAD.answers * slowestMs, LEAD.mostMs) : 0;
  await daq.change((record) => {
    for (const edit of edits) edit(record);
    // Start takes its time to the millisecond.
    record.absTime = Math.ceil(1000 * now().unixSeconds + leadMs) / 1000;
    record.starts++;
  });
}

/** Ends when the sources acquire. After a crash in the middle of it, it goes on if all had been armed, or begins again. */
export async function startSources(daq: Daq): Promise<void> {
  const wasBegun = daq.record.starts > 0;
  if (wasBegun && (await areAllArmed(daq))) return;
  if (wasBegun) await discardRecordings(daq);
  await prepare(daq);
  const { record } = daq;
  const failures = await forEachSource(daq, camerasOf(record), async (remote, source) => {
    const { name } = source;
    await remote.arm(recordingOf(source), record);
    const lateMs = Math.ceil(1000 * (now().unixSeconds - record.absTime));
    if (lateMs > 0)
      await daq.alert(`late:${name}`, "Warning", `${name} may have begun up to ${lateMs} ms after the common start`);
  });
  if (failures.size > 0) throw new UserError(describeFailures(failures, "start"));
  await sleep(Math.max(0, 1000 * (record.absTime - now().unixSeconds)));
}
