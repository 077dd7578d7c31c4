// The times in other programs' headers, with astropy as the judge of the scales.
import { expect, it } from "vitest";
import { formatCard } from "../../src/fits/cards.js";
import { Header } from "../../src/fits/header.js";
import { exposureIn, startIn } from "../../src/fits/times.js";
import { need, python } from "../support/outside.js";

const START = Date.parse("2021-03-04T22:10:05Z") / 1000;
const MJD = 40_587 + START / 86_400;
const headerOf = (values) => new Header(Object.entries(values).map(([name, value]) => formatCard(name, value)));

it.for([
  { "DATE-OBS": "2021-03-04T22:10:05" },
  { "DATE-OBS": "2021-03-04 22:10:05.000Z" },
  { "DATE-OBS": "2021-03-04", "TIME-OBS": "22:10:05" },
  { "DATE-OBS": "2021/03/04", UTSTART: "22:10:05.0" },
  { "DATE-OBS": "2021-03-04", UT: " 22:10:05" },
  { "DATE-OBS": "2021-03-04", "MJD-OBS": MJD },
  { "DATE-OBS": "1970-01-01T00:00:00", "MJD-OBS": String(MJD) },
  { "DATE-OBS": "2021-03-04T22:10:20", "DATE-BEG": "2021-03-04T22:10:05" },
  { "DATE-AVG": "2021-03-04T22:10:20", EXPOSURE: 30 },
  { "DATE-END": "2021-03-04T22:10:35", EXPTIME: 30 },
  { JD: MJD + 2_400_000.5 },
  { "DATE-OBS": "2021-03-04T22:10:42", TIMESYS: "TAI" },
  { "DATE-OBS": "2021-03-04T22:10:23", TIMESYS: "gps" },
  { "MJD-OBS": MJD + 69.184 / 86_400, TIMESYS: "TT(TAI)" },
])("finds the start in %j", (values) => {
  expect(startIn(headerOf(values))).toBeCloseTo(START, 3);
});

it.for([
  ["04/03/98", "2:10:05", "1998-03-04T02:10:05Z"],
  ["04/03/21", "22:10:05", "1921-03-04T22:10:05Z"],
  ["2016-12-31", "23:59:60.5", "2017-01-01T00:00:00.5Z"],
])("takes %s at %s for %s", ([date, time, instant]) => {
  expect(startIn(headerOf({ "DATE-OBS": date, "TIME-OBS": time }))).toBe(Date.parse(instant) / 1000);
});

it.for([
  {},
  { DATE: "2021-03-04T22:10:05" },
  { "DATE-OBS": "2021-03-04" },
  { "DATE-OBS": "2021-02-30T22:10:05" },
  { "DATE-OBS": "2021-03-04T22:10:05", TIMESYS: "LOCAL" },
  { "DATE-END": "2021-03-04T22:10:35" },
  { "MJD-OBS": 0 },
])("finds no start in %j", (values) => {
  expect(startIn(headerOf(values))).toBeNaN();
});

it.for([
  [{ EXPOSURE: 30 }, 30],
  [{ EXPTIME: "30.0" }, 30],
  [{ EXPTIME: 0, EXPOSURE: 5 }, 0],
  [{ XPOSURE: 0.5, TIMEUNIT: "min" }, 30],
  [{ EXPTIME: -1, EXPOSURE: "long" }, undefined],
])("the exposure of %j is %s", ([values, seconds]) => {
  expect(exposureIn(headerOf(values))).toBe(seconds);
});

it("has astropy's leap seconds on both sides of each half year since 1972", (context) => {
  need(context, "astropy");
  const cases = python(
    ".",
    `from astropy.time import Time
from astropy.utils import iers
iers.conf.auto_download = False
days = [f"{year}-{day}" for year in range(1972, 2022) for day in ("01-01T00:00:01", "06-30T23:59:58", "07-01T00:00:01", "12-31T23:59:58")]
show(list(zip(days, Time(days, scale="utc").tai.isot)))`,
  );
  expect(cases.map(([, tai]) => startIn(headerOf({ "DATE-OBS": tai, TIMESYS: "TAI" })))).toEqual(
    cases.map(([utc]) => Date.parse(`${utc}Z`) / 1000),
  );
});
