import { productOf } from "../hdu.js";
import type { Header } from "../header.js";

/**
 * How an image is cut into tiles, which are numbered along the first axis first. A *layer* is a run of tiles that
 * together make up one or more whole planes. Tiles at the far edges may be smaller than the rest.
 */
export class TileGrid {
  readonly tileWidth: number;
  readonly tileHeight: number;
  readonly tiles: number;
  readonly tilesPerLayer: number;
  readonly maxLayerPlanes: number;
  readonly #sides: number[];
  readonly #counts: number[];

  constructor(
    header: Header,
    private readonly axes: number[],
  ) {
    this.#sides = axes.map((length, axis) => {
      const side = header.count(`ZTILE${axis + 1}`, axis === 0 ? length : 1);
      if (side === 0) throw new Error(`its ZTILE${axis + 1} is 0`);
      return Math.min(side, length);
    });
    this.#counts = axes.map((length, axis) => Math.ceil(length / this.#sides[axis]));
    [this.tileWidth, this.tileHeight] = this.#sides;
    this.tiles = productOf(this.#counts);
    this.tilesPerLayer = this.#counts[0] * this.#counts[1];
    this.maxLayerPlanes = productOf(this.#sides.slice(2));
  }

  pixelsIn(tile: number): number {
    let pixels = 1;
    for (let axis = 0, rest = tile; axis < this.axes.length; axis++) {
      pixels *= this.#sideAt(axis, rest % this.#counts[axis]);
      rest = Math.floor(rest / this.#counts[axis]);
    }
    return pixels;
  }

  /** The layer that holds a plane, the planes in that layer, and which of them it is. */
  locate(plane: number): { layer: number; planes: number; depth: number } {
    const place = { layer: 0, planes: 1, depth: 0 };
    for (let axis = 2, rest = plane, layerStride = 1; axis < this.axes.length; axis++) {
      const coordinate = rest % this.axes[axis];
      const step = Math.floor(coordinate / this.#sides[axis]);
      place.layer += step * layerStride;
      place.depth += (coordinate % this.#sides[axis]) * place.planes;
      place.planes *= this.#sideAt(axis, step);
      layerStride *= this.#counts[axis];
      rest = Math.floor(rest / this.axes[axis]);
    }
    return place;
  }

  #sideAt(axis: number, step: number): number {
    return Math.min(this.#sides[axis], this.axes[axis] - step * this.#sides[axis]);
  }
}
