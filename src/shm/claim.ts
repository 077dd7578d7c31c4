// The right to write one name. Our writers hold a lock on their file, and milk's are known by their pid.
import { closeSync, constants, lstatSync, readFileSync, statSync } from "node:fs";
import { codeOf, UserError } from "../base/errors.js";
import { loadFileLock, type TryLock } from "../base/files/file-lock.js";
import { isStillAt, type OpenFile, openRegularFile } from "./files.js";
import { HEADER } from "./layout.js";

const tryLock = (await loadFileLock()) as TryLock;

export const RIVAL_ADVICE = "give this one another name";

/** A pid alone proves nothing, since a file may outlast a reboot. So the process also has to have the file mapped. */
function isForeignWriter(pid: number, { stats }: OpenFile): boolean {
  if (pid <= 0 || pid === process.pid) return false;
  try {
    const inodes = readFileSync(`/proc/${pid}/maps`, "latin1")
      .split("\n")
      .map((line) => line.split(/ +/)[4]);
    return inodes.includes(String(stats.ino));
  } catch {
    // Another user's maps cannot be read.
    return statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === stats.uid;
  }
}

/**
 * Locks the file under a name, until its descriptor is closed. Undefined if there is none. The descriptor is never
 * mapped, since a mapping would keep the lock after its worker has died.
 */
export function claimFile(path: string): OpenFile | undefined {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
    throw new UserError("it is a link, which is not followed; remove it");
  let file: OpenFile;
  try {
    file = openRegularFile(path, constants.O_RDONLY | constants.O_NOFOLLOW);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
  const pid = file.header.readInt32LE(HEADER.creatorPid);
  if (tryLock(file.descriptor) && isStillAt(path, file.stats) && !isForeignWriter(pid, file)) return file;
  closeSync(file.descriptor);
  throw new UserError(`it has a writer already, in process ${pid}; ${RIVAL_ADVICE}`);
}
