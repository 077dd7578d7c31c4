import { UserError } from "../base/errors.js";

const ISO_8601 =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?\s?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;

/** Unix seconds. `Date.parse` would take a time without a zone as local, and drop microseconds. */
export function parseStartTime(text: string): number {
  const [
    ,
    year,
    month,
    day,
    hour = "00",
    minute = "00",
    second = "00",
    fraction = "0",
    sign,
    zoneHours = 0,
    zoneMinutes = 0,
  ] = ISO_8601.exec(text.trim()) ?? [];
  const wallClock = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  const date = new Date(`${wallClock}Z`);
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(wallClock)) {
    throw new UserError(`"${text.slice(0, 80)}" is no ISO 8601 time, such as 2030-01-31T23:59:00.5`);
  }
  const zoneSeconds = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 3600 + Number(zoneMinutes) * 60);
  return date.getTime() / 1000 + Number(`0.${fraction}`) - zoneSeconds;
}
