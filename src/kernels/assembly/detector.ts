// A simulated detector. kernels.ts describes the arguments.
import { drawBits, largePoissonOf, normalOf, smallPoissonOf } from "./deviates";

/** Where the tables begin in `noise`. */
const NORMAL_TABLE: usize = 64;
const POISSON_TABLES: usize = NORMAL_TABLE + 4 * 4096;
/** From this mean on, the series for Poisson counts is as good as exact. */
const LARGE_MEAN: f32 = 16;
/** A profile is known for so many positions within a pixel. */
const PHASES = 64;
/** Beyond this, a position is on no chip, and might not fit an integer. */
const FARTHEST: f32 = 1e8;

export function countElectrons(
  target: usize,
  photons: usize,
  response: usize,
  darkCurrent: usize,
  count: u32,
  exposure: usize,
  noise: usize,
): void {
  const evenPhotons = v128.load32_splat(exposure);
  const seconds = v128.load32_splat(exposure, 4);
  const fullWell = v128.load32_splat(exposure, 8);
  const normalUnit = v128.load32_splat(exposure, 12);
  const normalTable = i32x4.splat(i32(noise + NORMAL_TABLE));
  const poissonTables = i32x4.splat(i32(noise + POISSON_TABLES));
  drawBits(target, count, noise);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const light = f32x4.mul(f32x4.add(v128.load(photons + at), evenPhotons), v128.load(response + at));
    const mean = f32x4.add(light, f32x4.mul(v128.load(darkCurrent + at), seconds));
    const bits = v128.load(target + at);
    const isSmall = f32x4.lt(mean, f32x4.splat(LARGE_MEAN));
    const smallLanes = i32x4.bitmask(isSmall);
    let electrons = mean;
    if (smallLanes !== 0) electrons = inline.always(smallPoissonOf(v128.and(mean, isSmall), bits, poissonTables));
    if (smallLanes !== 15) {
      const normal = f32x4.mul(inline.always(normalOf(bits, normalTable)), normalUnit);
      electrons = v128.bitselect(electrons, inline.always(largePoissonOf(mean, normal)), isSmall);
    }
    v128.store(target + at, f32x4.pmin(electrons, fullWell));
  }
  memory.fill(photons, 0, 4 * count);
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
  noise: usize,
  scratch: usize,
): void {
  const aduPerElectron = v128.load32_splat(converter);
  const noiseUnit = v128.load32_splat(converter, 4);
  const biasAdu = v128.load32_splat(converter, 8);
  const highestAdu = v128.load32_splat(converter, 12);
  const normalTable = i32x4.splat(i32(noise + NORMAL_TABLE));
  drawBits(scratch, count, noise);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const signal = f32x4.add(f32x4.mul(v128.load(electrons + at), aduPerElectron), biasAdu);
    const adu = f32x4.add(signal, f32x4.mul(inline.always(normalOf(v128.load(scratch + at), normalTable)), noiseUnit));
    const limited = f32x4.pmin(f32x4.pmax(adu, f32x4.splat(0)), highestAdu);
    v128.store(scratch + at, i32x4.trunc_sat_f32x4_s(f32x4.nearest(limited)));
  }
  if (typeCode <= 2) narrow<u8>(target, scratch, count);
  else if (typeCode <= 4) narrow<u16>(target, scratch, count);
  else if (typeCode <= 6) narrow<u32>(target, scratch, count);
  else if (typeCode === 7) narrow<f32>(target, scratch, count);
  else narrow<f64>(target, scratch, count);
}

/** Interpolates `count` pixels of a profile between two of its phases, and puts zeros behind them. */
function shiftProfile(target: usize, profiles: usize, side: i32, fraction: f32, skipped: i32, count: i32): void {
  const position = fraction * f32(PHASES);
  const phase = min<i32>(PHASES - 1, i32(position));
  const share = f32x4.splat(position - f32(phase));
  const source = profiles + 4 * (phase * side + skipped);
  for (let at = 0; at < 4 * count; at += 16) {
    const before = v128.load(source + at);
    v128.store(target + at, f32x4.add(before, f32x4.mul(share, f32x4.sub(v128.load(source + 4 * side + at), before))));
  }
  v128.store(target + 4 * count, f32x4.splat(0));
}

export function addSources(
  image: usize,
  stride: u32,
  left: i32,
  top: i32,
  width: i32,
  height: i32,
  sources: usize,
  count: u32,
  profiles: usize,
  reach: i32,
  scratch: usize,
): void {
  const side = 2 * reach + 1;
  const down = scratch + 4 * (width + 4);
  for (let at = sources; at < sources + 12 * count; at += 12) {
    const x = load<f32>(at);
    const y = load<f32>(at, 4);
    if (!(abs(x) < FARTHEST && abs(y) < FARTHEST)) continue;
    const cornerColumn = i32(floor(x)) - reach;
    const cornerRow = i32(floor(y)) - reach;
    const firstColumn = max(left, cornerColumn);
    const firstRow = max(top, cornerRow);
    const columns = min(left + width, cornerColumn + side) - firstColumn;
    const rows = min(top + height, cornerRow + side) - firstRow;
    if (columns <= 0 || rows <= 0) continue;
    inline.always(shiftProfile(scratch, profiles, side, x - floor(x), firstColumn - cornerColumn, columns));
    inline.always(shiftProfile(down, profiles, side, y - floor(y), firstRow - cornerRow, rows));
    const photons = load<f32>(at, 8);
    let start = image + 4 * (firstRow * stride + firstColumn);
    for (let share = down; share < down + 4 * rows; share += 4) {
      const light = f32x4.splat(photons * load<f32>(share));
      for (let column = 0; column < 4 * columns; column += 16)
        v128.store(start + column, f32x4.add(v128.load(start + column), f32x4.mul(light, v128.load(scratch + column))));
      start += 4 * stride;
    }
  }
}
