import type { Position } from "../../base/geometry.js";

/** How the field lies on the chip: where our star is, in chip pixels, and how far the field has turned about it. */
export class Pose {
  x = Number.NaN;
  y = Number.NaN;
  /** Of the angle. They begin as fractions, so that V8 never changes how it stores them. */
  cos = Number.NaN;
  sin = Number.NaN;
  /** The stars' fluxes now over those in the map. */
  transparency = Number.NaN;

  copy(other: Pose): void {
    this.x = other.x;
    this.y = other.y;
    this.cos = other.cos;
    this.sin = other.sin;
    this.transparency = other.transparency;
  }

  /** In both, `target` may be the position itself. */
  toChip({ x, y }: Readonly<Position>, target: Position): Position {
    target.x = this.x + this.cos * x - this.sin * y;
    target.y = this.y + this.sin * x + this.cos * y;
    return target;
  }

  toField({ x, y }: Readonly<Position>, target: Position): Position {
    const dx = x - this.x;
    const dy = y - this.y;
    target.x = this.cos * dx + this.sin * dy;
    target.y = this.cos * dy - this.sin * dx;
    return target;
  }
}

/** A turn is believed as far as the stars' spread exceeds this many chip pixels, so two close ones turn nothing. */
const LEVER_PIXELS = 3;

/** Fits a pose by least squares to stars whose places in the field and on the chip are known. */
export class PoseFit {
  #count = 0;
  readonly #field = { x: Number.NaN, y: Number.NaN };
  readonly #chip = { x: Number.NaN, y: Number.NaN };
  #dot = Number.NaN;
  #cross = Number.NaN;

  clear(): void {
    this.#count = this.#dot = this.#cross = 0;
    this.#field.x = this.#field.y = this.#chip.x = this.#chip.y = 0;
  }

  add(inField: Readonly<Position>, onChip: Readonly<Position>): void {
    this.#count++;
    this.#field.x += inField.x;
    this.#field.y += inField.y;
    this.#chip.x += onChip.x;
    this.#chip.y += onChip.y;
    this.#dot += inField.x * onChip.x + inField.y * onChip.y;
    this.#cross += inField.x * onChip.y - inField.y * onChip.x;
  }

  /** Changes the angle alone. */
  turn(pose: Pose): void {
    const field = this.#field;
    const chip = this.#chip;
    const cos = this.#dot - (field.x * chip.x + field.y * chip.y) / this.#count + LEVER_PIXELS ** 2 * pose.cos;
    const sin = this.#cross - (field.x * chip.y - field.y * chip.x) / this.#count + LEVER_PIXELS ** 2 * pose.sin;
    const length = Math.sqrt(cos * cos + sin * sin);
    pose.cos = cos / length;
    pose.sin = sin / length;
  }

  move(pose: Pose): void {
    const field = this.#field;
    this.turn(pose);
    pose.x = (this.#chip.x - pose.cos * field.x + pose.sin * field.y) / this.#count;
    pose.y = (this.#chip.y - pose.sin * field.x - pose.cos * field.y) / this.#count;
  }
}
