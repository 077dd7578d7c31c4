// A simulated detector. kernels.ts describes the arguments.
import { drawNormals, drawPoisson, timesPlus } from "./deviates";

/** A Gaussian is drawn out to so many sigmas. */
const REACH_SIGMAS: f32 = 4.5;

export function countElectrons(
  target: usize,
  photons: usize,
  response: usize,
  darkCurrent: usize,
  count: u32,
  exposure: usize,
  state: usize,
  scratch: usize,
): void {
  const evenPhotons = v128.load32_splat(exposure);
  const seconds = v128.load32_splat(exposure, 4);
  const fullWell = v128.load32_splat(exposure, 8);
  const padded = (count + 7) & ~7;
  for (let at: usize = 0; at < 4 * padded; at += 16) {
    const light = f32x4.mul(f32x4.add(v128.load(photons + at), evenPhotons), v128.load(response + at));
    v128.store(scratch + at, f32x4.add(light, f32x4.mul(v128.load(darkCurrent + at), seconds)));
  }
  memory.fill(photons, 0, 4 * count);
  drawPoisson(target, scratch, padded, state, scratch + 4 * padded);
  for (let at = target; at < target + 4 * count; at += 16) v128.store(at, f32x4.pmin(v128.load(at), fullWell));
}

function narrow<T>(target: usize, source: usize, count: u32): void {
  let x: u32 = 0;
  if (sizeof<T>() === 2) {
    for (; x + 8 <= count; x += 8)
      v128.store(target + 2 * x, i16x8.narrow_i32x4_u(v128.load(source + 4 * x), v128.load(source + 4 * x, 16)));
  }
  for (; x < count; x++) store<T>(target + x * sizeof<T>(), load<i32>(source + 4 * x) as T);
}

export function readOutElectrons(
  typeCode: i32,
  target: usize,
  electrons: usize,
  count: u32,
  converter: usize,
  state: usize,
  scratch: usize,
): void {
  const aduPerElectron = v128.load32_splat(converter);
  const noiseAdu = v128.load32_splat(converter, 4);
  const biasAdu = v128.load32_splat(converter, 8);
  const highestAdu = v128.load32_splat(converter, 12);
  drawNormals(scratch, count, state);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const signal = f32x4.mul(v128.load(electrons + at), aduPerElectron);
    const adu = f32x4.add(signal, f32x4.add(f32x4.mul(v128.load(scratch + at), noiseAdu), biasAdu));
    v128.store(
      scratch + at,
      i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.pmin(f32x4.pmax(adu, f32x4.splat(0)), highestAdu))),
    );
  }
  if (typeCode <= 2) narrow<u8>(target, scratch, count);
  else if (typeCode <= 4) narrow<u16>(target, scratch, count);
  else if (typeCode <= 6) narrow<u32>(target, scratch, count);
  else if (typeCode === 7) narrow<f32>(target, scratch, count);
  else narrow<f64>(target, scratch, count);
}

/** The error function to 3e-7, by formula 7.1.28 of Abramowitz and Stegun. */
function errorFunctionOf(values: v128): v128 {
  const size = f32x4.pmin(f32x4.abs(values), f32x4.splat(5));
  let series = inline.always(timesPlus(size, f32x4.splat(0.0000430638), 0.0002765672));
  series = inline.always(timesPlus(size, series, 0.0001520143));
  series = inline.always(timesPlus(size, series, 0.0092705272));
  series = inline.always(timesPlus(size, series, 0.0422820123));
  series = inline.always(timesPlus(size, series, 0.0705230784));
  series = inline.always(timesPlus(size, series, 1));
  series = f32x4.mul(series, series);
  series = f32x4.mul(series, series);
  series = f32x4.mul(series, series);
  const result = f32x4.sub(f32x4.splat(1), f32x4.div(f32x4.splat(1), f32x4.mul(series, series)));
  return v128.bitselect(values, result, i32x4.splat(0x80000000));
}

/** Twice the share of a Gaussian that falls on each of `count` pixels, and then zeros up to a multiple of 4. */
function drawProfile(target: usize, count: i32, firstEdge: f32, sigma: f32): void {
  const scale = f32x4.splat(Mathf.SQRT1_2 / sigma);
  const last = f32x4.splat(firstEdge + f32(count));
  let edges = f32x4.add(f32x4.splat(firstEdge), f32x4(0, 1, 2, 3));
  for (let x = 0; x < count + 4; x += 4) {
    v128.store(target + 4 * x, inline.always(errorFunctionOf(f32x4.mul(f32x4.pmin(edges, last), scale))));
    edges = f32x4.add(edges, f32x4.splat(4));
  }
  for (let x = 0; x < count; x += 4) {
    const shares = f32x4.sub(v128.load(target + 4 * x, 4), v128.load(target + 4 * x));
    v128.store(target + 4 * x, f32x4.pmax(shares, f32x4.splat(0)));
  }
}

export function addGaussians(
  image: usize,
  stride: u32,
  left: i32,
  top: i32,
  width: i32,
  height: i32,
  gaussians: usize,
  count: u32,
  scratch: usize,
): void {
  const down = scratch + 4 * (width + 8);
  for (let at = gaussians; at < gaussians + 16 * count; at += 16) {
    const x = load<f32>(at);
    const y = load<f32>(at, 4);
    const sigma = load<f32>(at, 8);
    const reach = REACH_SIGMAS * sigma;
    const firstColumn = max<f32>(f32(left), floor(x - reach));
    const firstRow = max<f32>(f32(top), floor(y - reach));
    const columns = min<f32>(f32(left + width), ceil(x + reach)) - firstColumn;
    const rows = min<f32>(f32(top + height), ceil(y + reach)) - firstRow;
    if (!(columns > 0 && rows > 0)) continue;
    drawProfile(scratch, i32(columns), firstColumn - x, sigma);
    drawProfile(down, i32(rows), firstRow - y, sigma);
    const quarter = load<f32>(at, 12) / 4;
    const rowBytes: usize = 4 * u32(columns);
    let start = image + 4 * (u32(firstRow) * stride + u32(firstColumn));
    for (let share = down; share < down + 4 * u32(rows); share += 4) {
      const light = f32x4.splat(quarter * load<f32>(share));
      for (let column: usize = 0; column < rowBytes; column += 16)
        v128.store(start + column, f32x4.add(v128.load(start + column), f32x4.mul(light, v128.load(scratch + column))));
      start += 4 * stride;
    }
  }
}
