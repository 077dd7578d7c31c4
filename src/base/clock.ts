const STEP_CHECK_PERIOD_MS = 1000;
const STEP_THRESHOLD_MS = 2;
const OFFSET_PRECISION_MS = 0.005;
/** Ends the measurement of the offset on a machine that reads its clocks too slowly for that precision. */
const MAX_TICKS = 10;

export interface Instant {
  /** On a clock that never steps. For intervals. */
  readonly ms: number;
  /** To about a microsecond. It follows steps of the system clock within a second. */
  readonly unixSeconds: number;
}

const instant = {
  ms: Number.NaN,
  unixSeconds: Number.NaN,
  unixOffsetMs: Number.NaN,
  nextCheckMs: Number.NEGATIVE_INFINITY,
};
const { bigint: hrtimeNs } = process.hrtime;
const nanoseconds = new BigUint64Array(1);
const halves = new Uint32Array(nanoseconds.buffer);

/**
 * Reads the clocks without allocating, as returning a fraction or calling `performance.now()` would.
 * Take the field at once: the next call overwrites it.
 */
export function now(): Instant {
  nanoseconds[0] = hrtimeNs();
  instant.ms = (halves[1] * 2 ** 32 + halves[0]) / 1e6;
  if (instant.ms >= instant.nextCheckMs) followSystemClock();
  instant.unixSeconds = (instant.ms + instant.unixOffsetMs) / 1000;
  return instant;
}

function followSystemClock(): void {
  instant.nextCheckMs = instant.ms + STEP_CHECK_PERIOD_MS;
  const errorMs = Math.abs(instant.ms + instant.unixOffsetMs - Date.now());
  if (!(errorMs < STEP_THRESHOLD_MS)) instant.unixOffsetMs = measureUnixOffsetMs();
}

/**
 * Unix time minus the monotonic clock. `Date.now()` has whole milliseconds, so each reading gives only a range for it.
 * The ranges just before and after a tick barely overlap, and the wide one of an interrupted reading changes nothing.
 */
function measureUnixOffsetMs(): number {
  let leastMs = Number.NEGATIVE_INFINITY;
  let mostMs = Number.POSITIVE_INFINITY;
  for (let ticks = 0, previous = Date.now(); ticks < MAX_TICKS && mostMs - leastMs > OFFSET_PRECISION_MS; ) {
    const beforeMs = now().ms;
    const current = Date.now();
    leastMs = Math.max(leastMs, current - now().ms);
    mostMs = Math.min(mostMs, current + 1 - beforeMs);
    if (current !== previous) ticks++;
    previous = current;
  }
  return (leastMs + mostMs) / 2;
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

// Measured now, so that the first frame does not pay for it. The repeats show V8 the check that comes once a second,
// which it would otherwise leave out of its compiled code, and compile anew for.
for (let repeat = 0; repeat < 50; repeat++) {
  instant.nextCheckMs = Number.NEGATIVE_INFINITY;
  now();
}
