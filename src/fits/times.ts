// The times of an exposure in a header: as the FITS standard has them, and as camera programs write them.
import { parseIsoTime } from "../base/input/iso-time.js";
import { MJD_OF_1970, startCards } from "./cards.js";
import { Header, splitCards } from "./header.js";
import { isTimeKeyword } from "./keyword-kinds.js";
import { keywordOf } from "./keywords.js";

const DAY_SECONDS = 86_400;
const JD_OF_1970 = MJD_OF_1970 + 2_400_000.5;

/** TAI was 10 s ahead of UTC in 1972, and has gained a leap second at the start of each of these months. */
const LEAP_SECONDS = `1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 1983-07
  1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01`
  .split(/\s+/)
  .map((month) => Date.parse(`${month}-01T00:00Z`) / 1000);

/** The seconds by which each scale is ahead of TAI. TDB swings around TT by less than 2 ms. */
const AHEAD_OF_TAI: Record<string, number> = {
  TAI: 0,
  IAT: 0,
  GPS: -19,
  TT: 32.184,
  TDT: 32.184,
  ET: 32.184,
  TDB: 32.184,
};
const TIME_UNITS: Record<string, number> = { s: 1, min: 60, h: 3600, d: DAY_SECONDS };
const TIMES_OF_DAY = ["TIME-OBS", "TIME_OBS", "UTSTART", "UT-START", "UTC-OBS", "UT", "UTC"];

/** How far a header's clock is ahead of UTC at that instant. NaN for a scale such as LOCAL. */
function offsetOf(header: Header, unixSeconds: number): number {
  // A scale may name its realisation, as in TT(TAI).
  const scale = (header.text("TIMESYS") || "UTC").toUpperCase().replace(/\(.*/, "").trim();
  if (/^(UTC?|UT1|GMT)$/.test(scale)) return 0;
  return AHEAD_OF_TAI[scale] + 10 + LEAP_SECONDS.filter((leap) => leap <= unixSeconds).length;
}

/** Some programs put numbers in quotes. NaN if it is no number. */
function numberIn(header: Header, keyword: string): number {
  const value = header.get(keyword);
  return typeof value === "number" || (typeof value === "string" && value.trim()) ? Number(value) : Number.NaN;
}

/** Undefined if the header does not say. */
export function exposureIn(header: Header): number | undefined {
  const standard = numberIn(header, "XPOSURE") * TIME_UNITS[header.text("TIMEUNIT") ?? "s"];
  const candidates = [numberIn(header, "EXPTIME"), numberIn(header, "EXPOSURE"), standard];
  return candidates.find((seconds) => seconds >= 0 && Number.isFinite(seconds));
}

/** As YYYY-MM-DD, with whatever follows it. The standard's old form DD/MM/YY is always in the twentieth century. */
function dateIn(header: Header, keyword: string): string {
  return (header.text(keyword) ?? "")
    .trim()
    .replace(/^(\d\d)\/(\d\d)\/(\d\d)$/, "19$3-$2-$1")
    .replace(/^(\d{4})\/(\d\d)\/(\d\d)/, "$1-$2-$3");
}

/** NaN for a date alone. */
function secondsOf(dateAndTime: string): number {
  const text = dateAndTime.replace(/([T ])(\d:)/, "$10$2");
  const unleapt = text.replace(/(:59:)60/, "$159");
  return /\d[T ]\d/i.test(text) ? (parseIsoTime(unleapt) ?? Number.NaN) + Number(unleapt !== text) : Number.NaN;
}

/** The start on the header's own clock, in seconds since that clock showed 1970. */
function clockStartIn(header: Header): number {
  const days = (keyword: string, of1970: number): number => (numberIn(header, keyword) - of1970) * DAY_SECONDS;
  const at = (moment: string): number =>
    secondsOf(dateIn(header, `DATE-${moment}`)) || days(`MJD-${moment}`, MJD_OF_1970);
  const date = dateIn(header, "DATE-OBS") || dateIn(header, "DATE_OBS");
  const exposureSeconds = exposureIn(header) ?? Number.NaN;
  const candidates = [
    at("BEG"),
    secondsOf(date),
    ...TIMES_OF_DAY.map((keyword) => secondsOf(`${date}T${header.text(keyword)?.trim()}`)),
    at("OBS"),
    at("AVG") - exposureSeconds / 2,
    at("END") - exposureSeconds,
    days("JD-OBS", JD_OF_1970),
    days("JD", JD_OF_1970),
  ];
  // A program that has no clock writes the beginning of 1970, or an MJD of 0.
  const isReal = (seconds: number): boolean =>
    seconds > (1 - MJD_OF_1970) * DAY_SECONDS && seconds < 1e11 && seconds !== 0;
  return candidates.find(isReal) ?? Number.NaN;
}

/** The start of the exposure in Unix seconds, or NaN if the header gives no time of day on a scale that we know. */
export function startIn(header: Header): number {
  const onClock = clockStartIn(header);
  return onClock - offsetOf(header, onClock - offsetOf(header, onClock));
}

/** `own` cards, with their times made to agree with any TIMESYS, DATE-OBS or MJD-OBS among the `given` ones. */
export function withTimesFollowing(own: readonly string[], given: readonly string[]): readonly string[] {
  const deciding = given.filter((card) => /^(TIMESYS |DATE-OBS|MJD-OBS )/.test(card));
  if (deciding.length === 0) return own;
  const [ours, theirs, both] = [own, given, [...given, ...own]].map((cards) => new Header(splitCards(cards.join(""))));
  const startSeconds = startIn(ours);
  const isRedated = deciding.some((card) => !card.startsWith("TIMESYS"));
  if (!isRedated && offsetOf(both, startSeconds) === offsetOf(ours, startSeconds)) return own;
  const converted = startCards(startSeconds + offsetOf(both, startSeconds), "Start");
  const isSameDay = converted[0]?.includes(`'${theirs.text("DATE-OBS")}T`);
  const stated = startCards(clockStartIn(theirs), "Start");
  const times = stated.length > 0 ? stated : !isRedated || isSameDay ? converted : [];
  return [...own.filter((card) => !isTimeKeyword(keywordOf(card) ?? "")), ...times];
}
