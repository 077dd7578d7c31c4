import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** A pool's memory is freed only by a collection, and an idle main thread may not have one for hours. */
export function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

/**
 * V8 compacts the heap of a thread that allocates little, which describes a frame's path, in pauses of milliseconds.
 * This holds for every worker that starts afterwards, so it is for programs to call, not the library.
 */
export function stopIdleCollections(): void {
  setFlagsFromString("--no-memory-reducer");
}
