import type { Position } from "../../base/geometry.js";

export const RMS_FRAMES = 100;

/** Where a guide star should be, and how well it stays there. Positions are in chip pixels. */
export class GuideLock {
  /** NaN while it is unset. */
  readonly position = { x: Number.NaN, y: Number.NaN };
  /** Whether `Lock` has made it, so that it belongs to the star that was followed then. */
  isOfStar = false;
  rms = Number.NaN;
  isSettled = false;
  /** Where it was before any dither. */
  #home: Position = { x: Number.NaN, y: Number.NaN };
  /** What an action has asked the parameters to become. */
  #asked: (Position & { isDither: boolean }) | undefined;
  /** The squared distances of the star in the latest frames, with NaN for those without it. */
  readonly #squares = new Float64Array(RMS_FRAMES).fill(Number.NaN);
  #next = 0;
  /** The end of the first exposure of the present run in which the star was near. */
  #nearSinceSeconds = Number.NaN;

  /** Takes the parameters' values. Any but those that an action has asked for are a user's own. */
  moveTo(x: number, y: number): void {
    const { position } = this;
    const asked = this.#asked?.x === x && this.#asked.y === y ? this.#asked : undefined;
    if (Object.is(x, position.x) && Object.is(y, position.y)) return;
    Object.assign(position, { x, y });
    if (!asked?.isDither) this.#home = { x, y };
    if (!asked) this.isOfStar = false;
    this.#asked = undefined;
    this.restart();
  }

  /** Both return the position that the parameters have to take. */
  lockOn({ x, y }: Position): Position {
    this.isOfStar = true;
    this.#home = { x, y };
    this.#asked = { x, y, isDither: false };
    return this.#asked;
  }

  dither(reachPx: number): Position {
    // The root spreads the places evenly over the circle.
    const distance = reachPx * Math.sqrt(Math.random());
    const angle = 2 * Math.PI * Math.random();
    const home = this.#home;
    this.#asked = { x: home.x + distance * Math.cos(angle), y: home.y + distance * Math.sin(angle), isDither: true };
    this.restart();
    return this.#asked;
  }

  restart(): void {
    this.#squares.fill(Number.NaN);
    this.#nearSinceSeconds = Number.NaN;
    this.isSettled = false;
  }

  /** `star` is undefined for a frame without it. */
  addFrame(
    star: Position | undefined,
    frame: { readonly timeSeconds: number },
    rules: { settle_pixels: number; settle_seconds: number },
  ): void {
    const squares = this.#squares;
    const square = star ? (star.x - this.position.x) ** 2 + (star.y - this.position.y) ** 2 : Number.NaN;
    squares[this.#next] = square;
    this.#next = (this.#next + 1) % RMS_FRAMES;
    let sum = 0;
    let count = 0;
    for (let index = 0; index < RMS_FRAMES; index++) {
      if (Number.isNaN(squares[index])) continue;
      sum += squares[index];
      count++;
    }
    this.rms = Math.sqrt(sum / count);
    if (!(square <= rules.settle_pixels ** 2)) this.#nearSinceSeconds = Number.NaN;
    else if (!(this.#nearSinceSeconds <= frame.timeSeconds)) this.#nearSinceSeconds = frame.timeSeconds;
    this.isSettled = frame.timeSeconds - this.#nearSinceSeconds >= rules.settle_seconds;
  }
}
