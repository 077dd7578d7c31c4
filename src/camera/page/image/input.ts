import { byId } from "../../../web/page/dom.js";
import { type ChipWindow, nearestPixel, type Point, windowBetween } from "./frame.js";
import type { ImageView } from "./view.js";
import { ZOOM_STEP } from "./viewport.js";

const ARROWS: Record<string, Point | undefined> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: 1 },
  ArrowDown: { x: 0, y: -1 },
};
const LONG_STEP_PIXELS = 10;
const WHEEL_NOTCH_PX = 100;

/** A pointer that has moved less than this between press and release has clicked. */
const CLICK_SLIP_PX = 4;

export interface ImageListener {
  onWindow(window: ChipWindow): void;
  onClick(point: Point): void;
}

/** What the pointer, the keys and the toolbar do to the image. */
export class ImageInput {
  readonly #view: ImageView;
  readonly #listener: ImageListener;
  readonly #tool = byId("window-tool", HTMLButtonElement);
  /** The point of the frame that a panning pointer holds. */
  #grip: Point | undefined;

  /** Where on the screen it was pressed, until it has moved away from there. */
  #pressedAt: Point | undefined;

  constructor(view: ImageView, listener: ImageListener) {
    this.#view = view;
    this.#listener = listener;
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
      this.#pressedAt = this.#placeOf(event);
    }
  }

  #follow(event: PointerEvent): void {
    const { viewport } = this.#view;
    const place = this.#placeOf(event);
    const pressedAt = this.#pressedAt;
    if (pressedAt && Math.hypot(place.x - pressedAt.x, place.y - pressedAt.y) > CLICK_SLIP_PX)
      this.#pressedAt = undefined;
    if (this.#grip && !this.#pressedAt) viewport.move(this.#grip, place);
    this.#view.cursor = viewport.toFrame(place);
  }

  #markCorner(): void {
    const { frame, cursor } = this.#view;
    if (frame && cursor && !this.#tool.matches(":disabled")) this.#view.corner = nearestPixel(frame, cursor);
  }

  #finish(): void {
    const { frame, corner, cursor } = this.#view;
    if (cursor && this.#pressedAt) this.#listener.onClick(cursor);
    this.#cancel();
    if (!frame || !corner || !cursor) return;
    const opposite = nearestPixel(frame, cursor);
    // A stray click must not restart the camera with a window of one pixel.
    if (opposite.x !== corner.x && opposite.y !== corner.y)
      this.#listener.onWindow(windowBetween(frame, corner, opposite));
  }

  #cancel(): void {
    this.#grip = this.#pressedAt = this.#view.corner = undefined;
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
    else if (event.key === " " && cursor) this.#listener.onClick(cursor);
    else if (event.key === "Escape") this.#cancel();
    else if (event.key === "Enter" && corner) this.#finish();
    else if (event.key === "Enter") this.#markCorner();
    else return;
    event.preventDefault();
  }
}
