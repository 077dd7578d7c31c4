import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Only a garbage collection frees an old pool's memory, and an idle main thread may not run one for hours. */
export function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

/**
 * V8 compacts the heap of a thread that allocates little, as those on a frame's path do, and pauses it for
 * milliseconds. The flag affects every worker that starts afterwards, so only programs set it, never the library.
 */
export function stopIdleCollections(): void {
  setFlagsFromString("--no-memory-reducer");
}
