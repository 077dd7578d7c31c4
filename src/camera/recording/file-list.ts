import { relative, sep } from "node:path";
import { ArgumentError } from "../../base/errors.js";
import { fingerprintOf } from "../../base/files/fingerprint.js";
import type { FileDescription, RecFiles, RecStatus } from "../../base/protocol/rec-status.js";
import { findRecordedFiles, type RecordedFacts } from "../../fits/input/recorded-files.js";

/** An OPC UA string has 16 MiB. This leaves room for the rest of a status. */
const MAX_LIST_BYTES = 16_000_000;
/** What is left of a list that is cut. */
const CUT_LIST_FILES = 1000;
const PAGE_FILES = 2000;
/** Each has to be opened. */
const DESCRIBED_FILES = 200;

const listBytes = new WeakMap<readonly string[], { files: number; bytes: number }>();

/** A list only grows, so each path is measured once. */
function jsonBytesOf(files: readonly string[]): number {
  const measured = listBytes.get(files) ?? { files: 0, bytes: 0 };
  for (; measured.files < files.length; measured.files++)
    measured.bytes += Buffer.byteLength(JSON.stringify(files[measured.files])) + 1;
  listBytes.set(files, measured);
  return measured.bytes;
}

/** The status as a client gets it: with all its files if they fit a reply and are wanted. */
export function forClient(status: RecStatus, wantsFiles = true): RecStatus {
  const { dpFiles, info } = status;
  if (!wantsFiles) return { ...status, dpFiles: [], dpFilesCut: dpFiles.length > 0 };
  if (jsonBytesOf(dpFiles) <= MAX_LIST_BYTES) return status;
  const remark = `dpFiles has only the first ${CUT_LIST_FILES} of ${dpFiles.length} files; RecFiles has them all`;
  return {
    ...status,
    dpFiles: dpFiles.slice(0, CUT_LIST_FILES),
    dpFilesCut: true,
    info: info ? `${info}; ${remark}` : remark,
  };
}

export async function describeFiles(
  status: Pick<RecStatus, "id" | "dpFiles">,
  offset: number,
  dataRoot: string,
  replaced: ReadonlySet<string>,
): Promise<RecFiles<FileDescription>> {
  const page = pageOfFiles(status, offset);
  const files: FileDescription[] = [];
  for (const path of page.files.slice(0, DESCRIBED_FILES)) {
    const fingerprint = replaced.has(path) ? { replaced: true } : await fingerprintOf(path).catch(() => {});
    files.push({ path, name: relative(dataRoot, path).replaceAll(sep, "/"), ...fingerprint });
  }
  return { ...page, files };
}

export function pageOfFiles({ id, dpFiles }: Pick<RecStatus, "id" | "dpFiles">, offset: number): RecFiles {
  return { id, offset, total: dpFiles.length, files: dpFiles.slice(offset, offset + PAGE_FILES) };
}

/** Describes the recordings of an earlier run of the program. */
export class ForgottenRecordings {
  /** A client asks for the pages of one recording in a row. */
  #latest: { id: string; files: RecordedFacts[] } | undefined;

  async describe(
    id: string,
    offset: number,
    sinceSeconds: number,
    dataRoot: string,
  ): Promise<RecFiles<FileDescription>> {
    if (offset === 0 || this.#latest?.id !== id)
      this.#latest = { id, files: await findRecordedFiles(dataRoot, id, sinceSeconds) };
    const { files } = this.#latest;
    if (files.length === 0) throw new ArgumentError(`there is no recording ${id}, and no file of one`);
    const found = {
      frames: files.reduce((sum, { frames }) => sum + frames, 0),
      missingFrames: files.reduce((sum, { missingFrames }) => sum + missingFrames, 0),
      seconds: files[files.length - 1].lastSeconds - files[0].firstSeconds,
      recovered: files.some(({ recovered }) => recovered),
    };
    const dpFiles = files.map(({ path }) => path);
    return { ...(await describeFiles({ id, dpFiles }, offset, dataRoot, new Set())), found };
  }
}
