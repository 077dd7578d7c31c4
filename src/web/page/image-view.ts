import { byId, formatNumber, freshContext, setText, themeColour } from "./dom.js";
import { centroidsOf, type Frame, nearestPixel, type Point, pixelAt, windowBetween } from "./frame.js";
import { Levels } from "./levels.js";
import { Viewport } from "./viewport.js";

const MARKER_RADIUS_PX = 16;
const SMALLEST_BOX_PX = 5;

/** The newest frame, with its centroids, the cursor and the window that is being chosen. */
export class ImageView {
  readonly canvas = byId<HTMLCanvasElement>("image");
  readonly viewport = new Viewport(this.canvas);
  frame: Frame | undefined;
  cursor: Point | undefined;
  /** The first corner of a window. The cursor is the other. */
  corner: Point | undefined;
  readonly #levels = new Levels(() => this.frame && this.show(this.frame));

  constructor() {
    new ResizeObserver(() => this.frame && this.show(this.frame)).observe(this.canvas);
  }

  show(frame: Frame): void {
    this.frame = frame;
    this.viewport.setFrameSize(frame.width, frame.height);
    this.#levels.paint(frame);
    setText(byId("frame-info"), `Frame ${frame.number} · ${frame.width} × ${frame.height} · ${frame.pixelType}`);
    byId("no-image").hidden = true;
    byId("snapshot").hidden = false;
    this.draw();
  }

  clear(explanation: string): void {
    this.frame = this.cursor = this.corner = undefined;
    for (const id of ["frame-info", "readout"]) setText(byId(id), "");
    Object.assign(byId("no-image"), { hidden: false, textContent: explanation });
    byId("snapshot").hidden = true;
    freshContext(byId("histogram"));
    this.draw();
  }

  draw(): void {
    const context = freshContext(this.canvas);
    const { frame, viewport, cursor, corner } = this;
    if (!frame) return;
    const { pixelPx } = viewport;
    const topLeft = viewport.toScreen({ x: 0.5, y: frame.height + 0.5 });
    // Without smoothing, a reduced picture drops pixels, and small stars with them.
    context.imageSmoothingEnabled = pixelPx * devicePixelRatio < 1;
    context.imageSmoothingQuality = "medium";
    context.drawImage(this.#levels.picture, topLeft.x, topLeft.y, frame.width * pixelPx, frame.height * pixelPx);
    for (const centroid of centroidsOf(frame)) this.#mark(context, centroid, centroid.recipe);

    const pixel = cursor && pixelAt(frame, cursor);
    let readout = "";
    if (corner && cursor) {
      const opposite = nearestPixel(frame, cursor);
      const { offsetX, offsetY, width, height } = windowBetween(frame, corner, opposite);
      this.#outline(context, corner, opposite);
      readout = `window ${width} × ${height} at offset ${offsetX}, ${offsetY}`;
    } else if (pixel) {
      this.#outline(context, pixel, pixel);
      // Nine digits tell any two float32 apart; more would only show the widening to 64 bits.
      const value = frame.pixelType === "float32" ? Number(pixel.value.toPrecision(9)) : pixel.value;
      readout = `x ${pixel.x}   y ${pixel.y}   value ${value}`;
    }
    setText(byId("readout"), readout);
  }

  #mark(context: CanvasRenderingContext2D, centroid: Point, recipe: string): void {
    const { x, y } = this.viewport.toScreen(centroid);
    context.beginPath();
    context.arc(x, y, MARKER_RADIUS_PX, 0, 2 * Math.PI);
    for (const [right, down] of [
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ]) {
      context.moveTo(x + 0.6 * MARKER_RADIUS_PX * right, y + 0.6 * MARKER_RADIUS_PX * down);
      context.lineTo(x + 1.4 * MARKER_RADIUS_PX * right, y + 1.4 * MARKER_RADIUS_PX * down);
    }
    strokeVisibly(context, themeColour("good"));
    const text = `${recipe} ${formatNumber(centroid.x)}, ${formatNumber(centroid.y)}`;
    const [left, baseline] = [x + 1.4 * MARKER_RADIUS_PX, y - 1.4 * MARKER_RADIUS_PX];
    Object.assign(context, { font: "12px system-ui", fillStyle: "#000c" });
    context.fillRect(left - 4, baseline - 13, context.measureText(text).width + 8, 18);
    context.fillStyle = context.strokeStyle;
    context.fillText(text, left, baseline);
  }

  #outline(context: CanvasRenderingContext2D, from: Point, to: Point): void {
    const [one, other] = [from, to].map((point) => this.viewport.toScreen(point));
    const boxPx = Math.max(this.viewport.pixelPx, SMALLEST_BOX_PX);
    const [left, top] = [Math.min(one.x, other.x) - boxPx / 2, Math.min(one.y, other.y) - boxPx / 2];
    context.beginPath();
    context.rect(left, top, Math.abs(other.x - one.x) + boxPx, Math.abs(other.y - one.y) + boxPx);
    strokeVisibly(context, themeColour("warning"));
  }
}

/** A dark edge keeps a line in sight on a white star. */
function strokeVisibly(context: CanvasRenderingContext2D, colour: string): void {
  Object.assign(context, { strokeStyle: "#000a", lineWidth: 3.5 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.5 }).stroke();
}
