import { byId } from "./dom.js";
import { type ChipWindow, nearestPixel, type Point, windowBetween } from "./frame.js";
import type { ImageView } from "./image-view.js";
import { ZOOM_STEP } from "./viewport.js";

const ARROWS: Record<string, Point | undefined> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: 1 },
  ArrowDown: { x: 0, y: -1 },
};
const LONG_STEP_PIXELS = 10;
const WHEEL_NOTCH_PX = 100;

/** What the pointer, the keys and the toolbar do to the image. */
export class ImageInput {
  readonly #view: ImageView;
  readonly #onWindow: (window: ChipWindow) => void;
  readonly #tool = byId<HTMLButtonElement>("window-tool");
  /** The point of the frame that a panning pointer holds. */
  #grip: Point | undefined;

  constructor(view: ImageView, onWindow: (window: ChipWindow) => void) {
    this.#view = view;
    this.#onWindow = onWindow;
    const { canvas, viewport } = view;
    const on = <Name extends keyof HTMLElementEventMap>(
      target: HTMLElement,
      name: Name,
      handle: (event: HTMLElementEventMap[Name]) => void,
    ): void =>
      target.addEventListener(
        name,
        (event) => {
          handle(event);
          view.draw();
        },
        { passive: false },
      );
    on(canvas, "pointerdown", (event) => this.#press(event));
    on(canvas, "pointermove", (event) => this.#follow(event));
    on(canvas, "pointerup", () => this.#finish());
    on(canvas, "pointercancel", () => this.#cancel());
    on(canvas, "pointerleave", () => (view.cursor = undefined));
    on(canvas, "keydown", (event) => this.#type(event));
    on(canvas, "wheel", (event) => {
      event.preventDefault();
      viewport.zoomBy(ZOOM_STEP ** (-event.deltaY / WHEEL_NOTCH_PX), viewport.toFrame(this.#placeOf(event)));
    });
    on(byId("zoom-in"), "click", () => viewport.zoomBy(ZOOM_STEP));
    on(byId("zoom-out"), "click", () => viewport.zoomBy(1 / ZOOM_STEP));
    on(byId("zoom-fit"), "click", () => viewport.fit());
    on(this.#tool, "click", () => (this.#tool.ariaPressed = String(this.#tool.ariaPressed !== "true")));
  }

  #placeOf({ clientX, clientY }: MouseEvent): Point {
    const { left, top } = this.#view.canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  #press(event: PointerEvent): void {
    if (event.button !== 0) return;
    this.#view.canvas.setPointerCapture(event.pointerId);
    this.#follow(event);
    if (event.shiftKey || this.#tool.ariaPressed === "true") this.#markCorner();
    else {
      this.#view.corner = undefined;
      this.#grip = this.#view.cursor;
    }
  }

  #follow(event: PointerEvent): void {
    const { viewport } = this.#view;
    if (this.#grip) viewport.move(this.#grip, this.#placeOf(event));
    this.#view.cursor = viewport.toFrame(this.#placeOf(event));
  }

  #markCorner(): void {
    const { frame, cursor } = this.#view;
    if (frame && cursor && !this.#tool.matches(":disabled")) this.#view.corner = nearestPixel(frame, cursor);
  }

  #finish(): void {
    const { frame, corner, cursor } = this.#view;
    this.#cancel();
    if (!frame || !corner || !cursor) return;
    const opposite = nearestPixel(frame, cursor);
    // A stray click must not restart the camera with a window of one pixel.
    if (opposite.x !== corner.x && opposite.y !== corner.y) this.#onWindow(windowBetween(frame, corner, opposite));
  }

  #cancel(): void {
    this.#grip = this.#view.corner = undefined;
    this.#tool.ariaPressed = "false";
  }

  #type(event: KeyboardEvent): void {
    const { frame, viewport, cursor, corner } = this.#view;
    if (!frame || event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow) {
      const { x, y } = nearestPixel(frame, cursor ?? viewport.centre);
      const step = event.shiftKey ? LONG_STEP_PIXELS : 1;
      this.#view.cursor = nearestPixel(frame, { x: x + step * arrow.x, y: y + step * arrow.y });
      viewport.reveal(this.#view.cursor);
    } else if (event.key === "+" || event.key === "=") viewport.zoomBy(ZOOM_STEP, cursor);
    else if (event.key === "-") viewport.zoomBy(1 / ZOOM_STEP, cursor);
    else if (event.key === "0") viewport.fit();
    else if (event.key === "Escape") this.#cancel();
    else if (event.key === "Enter" && corner) this.#finish();
    else if (event.key === "Enter") this.#markCorner();
    else return;
    event.preventDefault();
  }
}
