import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** A pool's memory is freed only by a collection, and an idle main thread may not have one for hours. */
export function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}
