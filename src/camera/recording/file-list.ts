import { relative, sep } from "node:path";
import { fingerprintOf } from "../../base/files/fingerprint.js";
import type { FileDescription, RecFiles, RecStatus } from "../../base/protocol/rec-status.js";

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
  status: RecStatus,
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

export function pageOfFiles({ id, dpFiles }: RecStatus, offset: number): RecFiles {
  return { id, offset, total: dpFiles.length, files: dpFiles.slice(offset, offset + PAGE_FILES) };
}
