import type { Point } from "./frame.js";

export const ZOOM_STEP = Math.SQRT2;
/** Relative to the zoom at which the frame just fits. */
const LEAST_ZOOM = 0.5;
const LARGEST_PIXEL_PX = 128;

/** Zoom and pan: between a frame's FITS coordinates and the CSS pixels of the canvas. */
export class Viewport {
  readonly #canvas: HTMLCanvasElement;
  #width = 1;
  #height = 1;
  #zoom = 1;
  #centre: Point = { x: 1, y: 1 };

  constructor(canvas: HTMLCanvasElement) {
    this.#canvas = canvas;
  }

  /** The size of a frame's pixel on the screen. */
  get pixelPx(): number {
    return this.#zoom * Math.min(this.#canvas.clientWidth / this.#width, this.#canvas.clientHeight / this.#height);
  }

  get centre(): Point {
    return this.#centre;
  }

  /** Frames of one size keep the view. */
  setFrameSize(width: number, height: number): void {
    if (width === this.#width && height === this.#height) return;
    this.#width = width;
    this.#height = height;
    this.fit();
  }

  fit(): void {
    this.#zoom = 1;
    this.#centre = { x: (this.#width + 1) / 2, y: (this.#height + 1) / 2 };
  }

  toScreen({ x, y }: Point): Point {
    return {
      x: this.#canvas.clientWidth / 2 + (x - this.#centre.x) * this.pixelPx,
      y: this.#canvas.clientHeight / 2 - (y - this.#centre.y) * this.pixelPx,
    };
  }

  toFrame({ x, y }: Point): Point {
    return {
      x: this.#centre.x + (x - this.#canvas.clientWidth / 2) / this.pixelPx,
      y: this.#centre.y - (y - this.#canvas.clientHeight / 2) / this.pixelPx,
    };
  }

  /** The anchor keeps its place on the screen. */
  zoomBy(factor: number, anchor = this.#centre): void {
    const place = this.toScreen(anchor);
    this.#zoom = Math.max(LEAST_ZOOM, this.#zoom * Math.min(factor, Math.max(1, LARGEST_PIXEL_PX / this.pixelPx)));
    this.move(anchor, place);
  }

  /** Pans a point of the frame to a place on the screen, as far as the centre stays on the frame. */
  move(point: Point, place: Point): void {
    const there = this.toFrame(place);
    this.#centre = {
      x: Math.min(Math.max(this.#centre.x + point.x - there.x, 0), this.#width + 1),
      y: Math.min(Math.max(this.#centre.y + point.y - there.y, 0), this.#height + 1),
    };
  }

  reveal(point: Point): void {
    const { x, y } = this.toScreen(point);
    if (x < 0 || y < 0 || x > this.#canvas.clientWidth || y > this.#canvas.clientHeight) this.#centre = point;
  }
}
