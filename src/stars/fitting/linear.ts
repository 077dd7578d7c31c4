/**
 * Solves normal equations in place. Each row has its coefficients and then its right side, which ends as the solution.
 * Their matrix is positive definite, and so needs no pivoting.
 */
export function solve(equations: Float64Array, unknowns: number): void {
  const length = unknowns + 1;
  for (let pivot = 0; pivot < unknowns; pivot++) {
    const scale = 1 / equations[pivot * length + pivot];
    for (let column = pivot; column < length; column++) equations[pivot * length + column] *= scale;
    for (let row = 0; row < unknowns; row++) {
      if (row === pivot) continue;
      const factor = equations[row * length + pivot];
      for (let column = pivot; column < length; column++)
        equations[row * length + column] -= factor * equations[pivot * length + column];
    }
  }
}
