// Random numbers, four at a time. `state` is the address of 64 bytes: four xoshiro128++ generators, one in each lane.

/** Below this mean, the series for Poisson counts is no longer exact enough. */
const SMALL_MEAN: f32 = 12;

function rotateLeft(lanes: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(lanes, bits), i32x4.shr_u(lanes, 32 - bits));
}

function drawBits(state: usize): v128 {
  const first = v128.load(state);
  const second = v128.load(state, 16);
  const third = v128.xor(v128.load(state, 32), first);
  const fourth = v128.load(state, 48);
  const mixed = v128.xor(fourth, second);
  v128.store(state, v128.xor(first, mixed));
  v128.store(state, v128.xor(second, third), 16);
  v128.store(state, v128.xor(third, i32x4.shl(second, 9)), 32);
  v128.store(state, inline.always(rotateLeft(mixed, 11)), 48);
  return i32x4.add(inline.always(rotateLeft(i32x4.add(first, fourth), 7)), first);
}

/** `one` × `other` + `constant`, which is a step of Horner's rule. */
export function timesPlus(one: v128, other: v128, constant: f32): v128 {
  return f32x4.add(f32x4.mul(one, other), f32x4.splat(constant));
}

/** Above 0 and at most 1. */
function drawUniforms(state: usize): v128 {
  const whole = f32x4.convert_i32x4_s(i32x4.shr_u(inline.always(drawBits(state)), 1));
  return inline.always(timesPlus(whole, f32x4.splat(4.656612873e-10), 2.328306437e-10));
}

/** Splits each number into a power of 2 and a factor near 1, for which a short series is exact to float32. */
function logarithmOf(values: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(values, i32x4.splat(0x3f3504f3)), 23);
  const factor = i32x4.sub(values, i32x4.shl(exponent, 23));
  const ratio = f32x4.div(f32x4.sub(factor, f32x4.splat(1)), f32x4.add(factor, f32x4.splat(1)));
  const square = f32x4.mul(ratio, ratio);
  let series = inline.always(timesPlus(square, f32x4.splat(2.0 / 7), 2.0 / 5));
  series = inline.always(timesPlus(square, series, 2.0 / 3));
  series = inline.always(timesPlus(square, series, 2));
  return f32x4.add(f32x4.mul(ratio, series), f32x4.mul(f32x4.convert_i32x4_s(exponent), f32x4.splat(Mathf.LN2)));
}

/** Fills `count` float32, rounded up to a multiple of 8, by the method of Box and Muller. They reach 6.6 sigma. */
export function drawNormals(target: usize, count: u32, state: usize): void {
  // Each loop is short enough for its constants to stay in registers.
  for (let at = target; at < target + 4 * count; at += 32) {
    v128.store(at, inline.always(drawUniforms(state)));
    v128.store(at, inline.always(drawBits(state)), 16);
  }
  for (let at = target; at < target + 4 * count; at += 32) {
    const logarithm = inline.always(logarithmOf(v128.load(at)));
    v128.store(at, f32x4.sqrt(f32x4.abs(f32x4.add(logarithm, logarithm))));
  }
  for (let at = target; at < target + 4 * count; at += 32) {
    const radius = v128.load(at);
    const bits = v128.load(at, 16);
    // The angle covers half a turn, and the lowest bit chooses the half.
    const angle = f32x4.mul(f32x4.convert_i32x4_s(bits), f32x4.splat(Mathf.PI * 2.328306437e-10));
    const square = f32x4.mul(angle, angle);
    let sine = inline.always(timesPlus(square, f32x4.splat(1.0 / 362880), -1.0 / 5040));
    sine = inline.always(timesPlus(square, sine, 1.0 / 120));
    sine = inline.always(timesPlus(square, sine, -1.0 / 6));
    sine = f32x4.mul(angle, inline.always(timesPlus(square, sine, 1)));
    let cosine = inline.always(timesPlus(square, f32x4.splat(1.0 / 40320), -1.0 / 720));
    cosine = inline.always(timesPlus(square, cosine, 1.0 / 24));
    cosine = inline.always(timesPlus(square, cosine, -0.5));
    cosine = inline.always(timesPlus(square, cosine, 1));
    v128.store(at, f32x4.mul(radius, sine));
    v128.store(at, v128.xor(f32x4.mul(radius, cosine), i32x4.shl(bits, 31)), 16);
  }
}

/**
 * Poisson counts for means from `SMALL_MEAN` on. It turns a normal deviate into the quantile of the same rank, by the
 * series of M. B. Giles, "Approximation of the inverse Poisson cumulative distribution function" (2016).
 */
function poissonOfNormal(mean: v128, normal: v128): v128 {
  const sigma = f32x4.sqrt(mean);
  const inverse = f32x4.div(f32x4.splat(1), sigma);
  const square = f32x4.mul(normal, normal);
  const fourth = inline.always(
    timesPlus(square, inline.always(timesPlus(square, f32x4.splat(1.0 / 270), 7.0 / 810)), -8.0 / 405),
  );
  const third = f32x4.mul(normal, inline.always(timesPlus(square, f32x4.splat(-1.0 / 72), -1.0 / 36)));
  const second = inline.always(timesPlus(square, f32x4.splat(1.0 / 6), 1.0 / 3));
  const tail = f32x4.mul(inverse, f32x4.add(third, f32x4.mul(inverse, fourth)));
  const excess = f32x4.add(f32x4.mul(sigma, normal), f32x4.add(second, tail));
  return f32x4.pmax(f32x4.floor(f32x4.add(mean, excess)), f32x4.splat(0));
}

/** For values from 0 to 80. */
function exponentialOf(values: v128): v128 {
  const doublings = f32x4.nearest(f32x4.mul(values, f32x4.splat(Mathf.LOG2E)));
  const rest = f32x4.sub(values, f32x4.mul(doublings, f32x4.splat(Mathf.LN2)));
  let series = inline.always(timesPlus(rest, f32x4.splat(1.0 / 720), 1.0 / 120));
  series = inline.always(timesPlus(rest, series, 1.0 / 24));
  series = inline.always(timesPlus(rest, series, 1.0 / 6));
  series = inline.always(timesPlus(rest, series, 0.5));
  series = inline.always(timesPlus(rest, series, 1));
  series = inline.always(timesPlus(rest, series, 1));
  // Adding 2^23 puts a small whole number into the lowest bits.
  return i32x4.add(series, i32x4.shl(f32x4.add(doublings, f32x4.splat(8388608)), 23));
}

/**
 * Replaces the counts whose means are below `SMALL_MEAN`. It takes the probabilities of 0, 1, 2 and so on off a uniform
 * deviate until nothing is left, and keeps the rest in units of the latest of them.
 */
function drawSmallPoisson(target: usize, means: usize, count: u32, state: usize, rests: usize): void {
  const smallMean = f32x4.splat(SMALL_MEAN);
  const one = f32x4.splat(1);
  const zero = f32x4.splat(0);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const mean = v128.load(means + at);
    // A deviate within rounding of 1 would never be used up.
    const uniform = f32x4.mul(inline.always(drawUniforms(state)), f32x4.splat(1 - 1e-6));
    const isSmall = f32x4.lt(mean, smallMean);
    v128.store(
      rests + at,
      v128.and(f32x4.mul(uniform, inline.always(exponentialOf(f32x4.pmin(mean, smallMean)))), isSmall),
    );
    v128.store(target + at, v128.andnot(v128.load(target + at), isSmall));
  }
  // Two vectors at a time, since each step has to wait for the one before.
  for (let at: usize = 0; at < 4 * count; at += 32) {
    const lowInverse = f32x4.div(one, v128.load(means + at));
    const highInverse = f32x4.div(one, v128.load(means + at, 16));
    let low = f32x4.sub(v128.load(rests + at), one);
    let high = f32x4.sub(v128.load(rests + at, 16), one);
    let lowCounts = v128.load(target + at);
    let highCounts = v128.load(target + at, 16);
    let step = one;
    for (let steps = 0; steps < 48; steps++) {
      const lowGoesOn = f32x4.gt(low, zero);
      const highGoesOn = f32x4.gt(high, zero);
      if (!v128.any_true(v128.or(lowGoesOn, highGoesOn))) break;
      lowCounts = f32x4.add(lowCounts, v128.and(lowGoesOn, one));
      highCounts = f32x4.add(highCounts, v128.and(highGoesOn, one));
      low = f32x4.sub(f32x4.mul(low, f32x4.mul(step, lowInverse)), one);
      high = f32x4.sub(f32x4.mul(high, f32x4.mul(step, highInverse)), one);
      step = f32x4.add(step, one);
    }
    v128.store(target + at, lowCounts);
    v128.store(target + at, highCounts, 16);
  }
}

/** Draws a Poisson count for each of `count` means, which is a multiple of 8. `scratch` has room for as many float32. */
export function drawPoisson(target: usize, means: usize, count: u32, state: usize, scratch: usize): void {
  const smallMean = f32x4.splat(SMALL_MEAN);
  let areAllSmall = i32x4.splat(-1);
  let isAnySmall = i32x4.splat(0);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const isSmall = f32x4.lt(v128.load(means + at), smallMean);
    areAllSmall = v128.and(areAllSmall, isSmall);
    isAnySmall = v128.or(isAnySmall, isSmall);
  }
  if (!i32x4.all_true(areAllSmall)) {
    drawNormals(target, count, state);
    for (let at: usize = 0; at < 4 * count; at += 16)
      v128.store(target + at, inline.always(poissonOfNormal(v128.load(means + at), v128.load(target + at))));
  }
  if (v128.any_true(isAnySmall)) drawSmallPoisson(target, means, count, state, scratch);
}
