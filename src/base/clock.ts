import { performance } from "node:perf_hooks";

const STEP_CHECK_PERIOD_MS = 1000;
const STEP_THRESHOLD_MS = 2;

// A typed array, because a module variable would box each fraction that is stored in it.
const clock = Float64Array.of(Number.NaN, Number.NEGATIVE_INFINITY);
const UNIX_OFFSET_MS = 0;
const NEXT_CHECK_MS = 1;

/** Milliseconds on a clock that never steps. For intervals, and only within one thread. */
export function monotonicMs(): number {
  return performance.now();
}

/** Unix time to about a microsecond. It follows steps of the system clock within a second. */
export function unixSeconds(): number {
  const nowMs = performance.now();
  if (nowMs >= clock[NEXT_CHECK_MS]) {
    clock[NEXT_CHECK_MS] = nowMs + STEP_CHECK_PERIOD_MS;
    const errorMs = Math.abs(nowMs + clock[UNIX_OFFSET_MS] - Date.now());
    if (!(errorMs < STEP_THRESHOLD_MS)) clock[UNIX_OFFSET_MS] = measureUnixOffsetMs();
  }
  return (nowMs + clock[UNIX_OFFSET_MS]) / 1000;
}

/** `Date.now()` is exact only at the instant that it ticks, so wait for a tick that nothing interrupted. */
function measureUnixOffsetMs(): number {
  let beforeMs = performance.now();
  let previous = Date.now();
  for (let ticks = 0; ; ) {
    const startMs = performance.now();
    const current = Date.now();
    const afterMs = performance.now();
    if (current !== previous && (afterMs - beforeMs < 0.01 || ++ticks === 10)) return current - startMs;
    beforeMs = startMs;
    previous = current;
  }
}

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Blocks this thread. */
export function sleepMs(durationMs: number): void {
  Atomics.wait(neverNotified, 0, 0, durationMs);
}

/** The promise's value, or `undefined` once the time is up. */
export async function within<T>(timeoutMs: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, timeoutMs, undefined);
  });
  try {
    return await Promise.race([promise, timeout]);
  } finally {
    clearTimeout(timer);
  }
}

// Measured now, so that the first frame does not pay for it.
unixSeconds();
