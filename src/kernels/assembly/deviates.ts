// Random numbers, four at a time. src/simulation/photons/noise-tables.ts makes the tables that they are drawn from.

/** Fills `count` words, rounded up to a multiple of 4. `state` has four sfc32 generators, one in each lane. */
export function drawBits(target: usize, count: u32, state: usize): void {
  let first = v128.load(state);
  let second = v128.load(state, 16);
  let third = v128.load(state, 32);
  let counter = v128.load(state, 48);
  for (let at = target; at < target + 4 * count; at += 16) {
    const bits = i32x4.add(i32x4.add(first, counter), second);
    counter = i32x4.sub(counter, i32x4.splat(-1));
    first = v128.xor(second, i32x4.shr_u(second, 9));
    second = i32x4.add(third, i32x4.shl(third, 3));
    third = i32x4.add(v128.or(i32x4.shl(third, 21), i32x4.shr_u(third, 11)), bits);
    v128.store(at, bits);
  }
  v128.store(state, first);
  v128.store(state, second, 16);
  v128.store(state, third, 32);
  v128.store(state, counter, 48);
}

/** `one` × `other` + `constant`, which is a step of Horner's rule. */
function timesPlus(one: v128, other: v128, constant: f32): v128 {
  return f32x4.add(f32x4.mul(one, other), f32x4.splat(constant));
}

/** Walker's alias method, in the tables at these addresses. The outcome is in the bits of `mask`, among others. */
function drawOutcome(tables: v128, bits: v128, mask: v128): v128 {
  const places = i32x4.add(tables, i32x4.shl(v128.and(bits, mask), 2));
  let entries = v128.load32_zero(i32x4.extract_lane(places, 0));
  entries = v128.load32_lane(i32x4.extract_lane(places, 1), entries, 1);
  entries = v128.load32_lane(i32x4.extract_lane(places, 2), entries, 2);
  entries = v128.load32_lane(i32x4.extract_lane(places, 3), entries, 3);
  return v128.bitselect(bits, entries, i32x4.gt_s(entries, v128.or(bits, mask)));
}

/** Bits whose highest are as good as independent of the outcome that `drawOutcome` finds for the same ones. */
function stirred(bits: v128): v128 {
  return i32x4.mul(bits, i32x4.splat(0x9e3779b9));
}

/** Normal deviates, in units of 2^-31 of the table's reach. The table gives the highest 12 bits. */
export function normalOf(bits: v128, table: v128): v128 {
  const bin = inline.always(drawOutcome(table, bits, i32x4.splat(0xfff)));
  return f32x4.convert_i32x4_s(v128.or(i32x4.shl(bin, 20), i32x4.shr_u(inline.always(stirred(bits)), 12)));
}

/**
 * Poisson counts for means from 0 to 16. The highest bits of the float32 `mean` + 0.25 number the tables, 64 for each
 * power of 2. A mean between two of them takes either, by chances that keep it exact.
 */
export function smallPoissonOf(mean: v128, bits: v128, tables: v128): v128 {
  const quarter = f32x4.splat(0.25);
  const mask = i32x4.splat(0x3f);
  const position = i32x4.sub(f32x4.add(mean, quarter), quarter);
  const number = i32x4.shr_u(i32x4.add(position, i32x4.shr_u(inline.always(stirred(bits)), 15)), 17);
  const counts = inline.always(drawOutcome(i32x4.add(tables, i32x4.shl(number, 8)), bits, mask));
  return f32x4.convert_i32x4_s(v128.and(counts, mask));
}

/**
 * Poisson counts for larger means. It turns a normal deviate into the quantile of the same rank, by the series of
 * M. B. Giles, "Approximation of the inverse Poisson cumulative distribution function" (2016).
 */
export function largePoissonOf(mean: v128, normal: v128): v128 {
  const sigma = f32x4.sqrt(mean);
  const inverse = f32x4.div(f32x4.splat(1), sigma);
  const square = f32x4.mul(normal, normal);
  let fourth = inline.always(timesPlus(square, f32x4.splat(1.0 / 270), 7.0 / 810));
  fourth = inline.always(timesPlus(square, fourth, -8.0 / 405));
  const third = f32x4.mul(normal, inline.always(timesPlus(square, f32x4.splat(-1.0 / 72), -1.0 / 36)));
  const second = inline.always(timesPlus(square, f32x4.splat(1.0 / 6), 1.0 / 3));
  const tail = f32x4.mul(inverse, f32x4.add(third, f32x4.mul(inverse, fourth)));
  const excess = f32x4.add(f32x4.mul(sigma, normal), f32x4.add(second, tail));
  return f32x4.pmax(f32x4.floor(f32x4.add(mean, excess)), f32x4.splat(0));
}
