import type { Region } from "../../../frames/frame-message.js";
import type { Point } from "./frame.js";

export const ZOOM_STEP = Math.SQRT2;
/** Relative to the zoom at which the frame just fits. */
const LEAST_ZOOM = 0.5;
const LARGEST_PIXEL_PX = 128;
const BLOCK_PX = 128;
/** For a canvas that has no size yet. */
const MAX_STEP = 1000;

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

  /** How many of the frame's pixels along each axis have to share one of the screen's. */
  get step(): number {
    return Math.min(MAX_STEP, Math.ceil(1 / (this.pixelPx * devicePixelRatio) - 1e-9)) || 1;
  }

  /** What is in sight, widened to whole blocks so that a small pan needs nothing new. Undefined if that is all. */
  get region(): Region | undefined {
    const block = BLOCK_PX * this.step;
    const low = this.toFrame({ x: 0, y: this.#canvas.clientHeight });
    const high = this.toFrame({ x: this.#canvas.clientWidth, y: 0 });
    const [x, y] = [low.x, low.y].map((edge) => Math.max(0, Math.floor((edge - 1) / block) * block));
    const width = Math.min(this.#width, Math.ceil(high.x / block) * block) - x;
    const height = Math.min(this.#height, Math.ceil(high.y / block) * block) - y;
    const isPart = width > 0 && height > 0 && (width < this.#width || height < this.#height);
    return isPart ? { x, y, width, height } : undefined;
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
