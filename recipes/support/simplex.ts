/** Nelder and Mead's downhill simplex, in arrays that it keeps. */
export class Simplex {
  /** The best point so far. Put the first guess here. */
  readonly point: Float64Array;
  readonly #vertices: Float64Array[];
  readonly #costs: Float64Array;
  readonly #trial: Float64Array;

  /** `costOf` gives Infinity, never NaN, for a point that is out of bounds. */
  constructor(
    private readonly dimensions: number,
    private readonly costOf: (point: Float64Array) => number,
  ) {
    this.point = new Float64Array(dimensions);
    this.#trial = new Float64Array(dimensions);
    this.#vertices = Array.from({ length: dimensions + 1 }, () => new Float64Array(dimensions));
    this.#costs = new Float64Array(dimensions + 1);
  }

  /** True once the vertices agree within `tolerances`; false if `maxSteps` were not enough. */
  minimise(firstSteps: Float64Array, tolerances: Float64Array, maxSteps: number): boolean {
    for (let index = 0; index <= this.dimensions; index++) {
      const vertex = this.#vertices[index];
      vertex.set(this.point);
      if (index < this.dimensions) vertex[index] += firstSteps[index];
      this.#costs[index] = this.costOf(vertex);
    }
    for (let step = 0; step < maxSteps; step++) {
      this.#sort();
      this.point.set(this.#vertices[0]);
      if (this.#isWithin(tolerances)) return true;
      this.#step();
    }
    return false;
  }

  /** Best first. */
  #sort(): void {
    const vertices = this.#vertices;
    const costs = this.#costs;
    for (let index = 1; index <= this.dimensions; index++) {
      const vertex = vertices[index];
      const cost = costs[index];
      let place = index;
      for (; place > 0 && costs[place - 1] > cost; place--) {
        vertices[place] = vertices[place - 1];
        costs[place] = costs[place - 1];
      }
      vertices[place] = vertex;
      costs[place] = cost;
    }
  }

  #isWithin(tolerances: Float64Array): boolean {
    for (let index = 1; index <= this.dimensions; index++) {
      for (let axis = 0; axis < this.dimensions; axis++) {
        if (Math.abs(this.#vertices[index][axis] - this.point[axis]) > tolerances[axis]) return false;
      }
    }
    return true;
  }

  #step(): void {
    const costs = this.#costs;
    const worst = this.dimensions;
    this.#moveWorst(-1);
    if (costs[worst] < costs[0]) this.#moveWorst(2);
    else if (costs[worst] >= costs[worst - 1] && !this.#moveWorst(0.5)) this.#shrink();
  }

  /** Scales the worst vertex's distance from the middle of the others, if that makes it better. */
  #moveWorst(factor: number): boolean {
    const worst = this.dimensions;
    for (let axis = 0; axis < this.dimensions; axis++) {
      let middle = 0;
      for (let index = 0; index < worst; index++) middle += this.#vertices[index][axis] / worst;
      this.#trial[axis] = middle + factor * (this.#vertices[worst][axis] - middle);
    }
    const cost = this.costOf(this.#trial);
    if (cost >= this.#costs[worst]) return false;
    this.#costs[worst] = cost;
    this.#vertices[worst].set(this.#trial);
    return true;
  }

  #shrink(): void {
    for (let index = 1; index <= this.dimensions; index++) {
      const vertex = this.#vertices[index];
      for (let axis = 0; axis < this.dimensions; axis++) vertex[axis] = (vertex[axis] + this.point[axis]) / 2;
      this.#costs[index] = this.costOf(vertex);
    }
  }
}
