const ISO_8601 =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?\s?(?:Z|UTC?|GMT|(?:UTC|GMT)?([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;

/**
 * Unix seconds, or undefined for text that is no ISO 8601 time. Without a zone it is UTC, so that it means the same on
 * every machine. `Date.parse` would take it as local, drop microseconds, and take 30 February for a day in March.
 */
export function parseIsoTime(text: string): number | undefined {
  const [, year, month, day, hour = "00", minute = "00", second = "00", ...rest] = ISO_8601.exec(text.trim()) ?? [];
  const [fraction = "0", sign, zoneHours = 0, zoneMinutes = 0] = rest;
  const wallClock = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  const date = new Date(`${wallClock}Z`);
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(wallClock)) return undefined;
  const zoneSeconds = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 3600 + Number(zoneMinutes) * 60);
  return date.getTime() / 1000 - zoneSeconds + Number(`0.${fraction}`);
}

/** OPC UA's DateTime begins here, and this first value stands for no time at all. */
export const NULL_TIME_MS = Date.UTC(1601, 0, 1);

export function isNullTime(value: unknown): boolean {
  return value instanceof Date && value.getTime() === NULL_TIME_MS;
}
