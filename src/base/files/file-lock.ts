const LOCK_EX = 2;
const LOCK_NB = 4;

/** Takes a file's lock if nobody has it. The kernel frees it with the descriptor, however its owner ends. */
export type TryLock = (descriptor: number) => boolean;

/** Node has no `flock`. Undefined where the C library's cannot be had. */
export async function loadFileLock(): Promise<TryLock | undefined> {
  try {
    const { default: koffi } = await import("koffi");
    const flock = koffi.load(null).func("int flock(int fd, int operation)");
    return (descriptor) => flock(descriptor, LOCK_EX | LOCK_NB) === 0;
  } catch {
    return undefined;
  }
}
