import { ArgumentError } from "../base/errors.js";
import { parseIsoTime } from "../base/input/iso-time.js";

/** The argument of Start, in Unix seconds. An empty one is a past time, which means now. */
export function parseStartTime(text: string): number {
  const seconds = text.trim() === "" ? 0 : parseIsoTime(text);
  if (seconds !== undefined) return seconds;
  const hasZoneName = parseIsoTime(text.replace(/\s*[A-Za-z][\w/]+\s*$/, "")) !== undefined;
  const hint = hasZoneName
    ? ": its zone has to be UTC, or an offset such as -03:00"
    : ", such as 2030-01-31T23:59:00.5";
  throw new ArgumentError(`"${text.slice(0, 80)}" is no ISO 8601 time${hint}`);
}
