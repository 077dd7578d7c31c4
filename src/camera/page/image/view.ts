import { toChip } from "../../../base/geometry.js";
import type { Region } from "../../../frames/frame-message.js";
import { call, write } from "../../../web/page/commands.js";
import { byId, freshContext, setText } from "../../../web/page/dom.js";
import type { Update, ViewRequest } from "../../site/protocol.js";
import { formatAge, Pulse } from "../freshness.js";
import { nodeOf, numberOf } from "../model.js";
import { exactValueAt, type Frame, isInside, nearestPixel, type Point, windowBetween } from "./frame.js";
import { Levels } from "./levels.js";
import { drawOverlays, Pen } from "./overlays.js";
import type { Scene } from "./scene.js";
import { findStarNear } from "./stars.js";
import { Viewport } from "./viewport.js";

const SMALLEST_BOX_PX = 5;
const CLICK_REACH_PX = 12;
/** The exact pixels around the cursor come in blocks of this side, so that not every move needs a new message. */
const READOUT_BLOCK = 32;
/** From this age on, an image says how old it is. */
const YOUNG_SECONDS = 2;

/** The newest frame, with what the recipes have found in it, the cursor, and the window that is being chosen. */
export class ImageView {
  readonly canvas = byId("image", HTMLCanvasElement);
  readonly viewport = new Viewport(this.canvas);
  frame: Frame | undefined;
  cursor: Point | undefined;
  /** The last pixel that the cursor was on. */
  pinned: Point | undefined;
  /** The first corner of a window. The cursor is the other. */
  corner: Point | undefined;
  readonly #levels = new Levels(() => this.frame && this.show(this.frame));
  readonly #pulse = new Pulse();
  /** The server's clock less the browser's. */
  #clockOffsetSeconds = Number.NaN;

  constructor(
    private readonly scene: Scene,
    private readonly onDrawn: () => void,
  ) {
    new ResizeObserver(() => this.frame && this.show(this.frame)).observe(this.canvas);
    // Also without a connection.
    setInterval(() => this.#showAge(), 500);
  }

  get canChooseWindow(): boolean {
    return this.frame !== undefined && this.scene.showsChip(this.frame);
  }

  show(frame: Frame): void {
    this.frame = frame;
    this.viewport.setFrameSize(frame.width, frame.height);
    const declared = this.scene.stars.map((recipe) => numberOf(recipe, recipe.view.star.saturation, this.scene.values));
    this.#levels.paint(frame, declared.find(Number.isFinite) ?? frame.saturationAdu ?? Number.NaN);
    setText(byId("frame-info"), `Frame ${frame.number} · ${frame.width} × ${frame.height} · ${frame.pixelType}`);
    byId("no-image").hidden = true;
    byId("snapshot").hidden = false;
    this.draw();
  }

  update(update: Update): void {
    this.#clockOffsetSeconds = update.timeSeconds - performance.now() / 1000;
    this.#pulse.update(this.frame?.arrivalSeconds, update);
    // Parameters that are drawn, such as a grid's, may change while no frame comes.
    if (!document.hidden) this.draw();
  }

  clear(explanation: string): void {
    this.frame = this.cursor = this.pinned = this.corner = undefined;
    for (const id of ["frame-info", "readout"]) setText(byId(id), "");
    Object.assign(byId("no-image"), { hidden: false, textContent: explanation });
    byId("snapshot").hidden = true;
    freshContext(byId("histogram", HTMLCanvasElement));
    this.draw();
  }

  /** What the server is to send of the next frame. Before the first, its size is not known, and the server sees to that. */
  viewRequest(exact: Region[]): ViewRequest {
    if (!this.frame) return { step: 1, exact: [] };
    const blockAt = (position: number): number => Math.floor((position - 1) / READOUT_BLOCK) * READOUT_BLOCK;
    const { pinned, viewport } = this;
    const readout = pinned
      ? [{ x: blockAt(pinned.x), y: blockAt(pinned.y), width: READOUT_BLOCK, height: READOUT_BLOCK }]
      : [];
    return { region: viewport.region, step: viewport.step, exact: [...readout, ...exact] };
  }

  /** Makes the star at a point the one that a recipe follows. A click on the sky changes nothing. */
  async chooseStar(point: Point): Promise<void> {
    const { frame, scene } = this;
    const recipe = scene.stars.find(({ view }) => view.star.choose ?? view.star.choice);
    if (!frame?.orientation || !recipe || byId("start").matches(":disabled")) return;
    const { choose, choice } = recipe.view.star;
    const reach = CLICK_REACH_PX / this.viewport.pixelPx;
    if (choose) {
      const { x, y } = toChip(frame, point, { x: 0, y: 0 });
      await call(nodeOf(recipe, choose), x, y, reach * Math.max(frame.binX, frame.binY));
      return;
    }
    const star = findStarNear(frame, point, reach);
    if (!star || !choice) return;
    const [nameX, nameY] = choice;
    const { x, y } = toChip(frame, star, { x: 0, y: 0 });
    await write({ [nodeOf(recipe, nameX)]: x, [nodeOf(recipe, nameY)]: y });
  }

  draw(): void {
    const context = freshContext(this.canvas);
    const { frame, viewport, canChooseWindow } = this;
    const title = canChooseWindow ? "Or drag with Shift" : "This image is not known to be one of the chip";
    Object.assign(byId("window-tool"), { disabled: !canChooseWindow, title });
    this.#showAge();
    if (frame) {
      const [{ x, y, step, columns, rows }] = frame.pictures;
      const blockPx = step * viewport.pixelPx;
      const topLeft = viewport.toScreen({ x: x + 0.5, y: y + rows * step + 0.5 });
      // Without smoothing, a picture that is larger than the screen drops pixels, and small stars with them.
      context.imageSmoothingEnabled = blockPx * devicePixelRatio < 1;
      context.drawImage(this.#levels.picture, topLeft.x, topLeft.y, columns * blockPx, rows * blockPx);
      const pen = new Pen(context, viewport);
      drawOverlays(pen, this.scene, frame);
      setText(byId("readout"), this.#drawCursor(pen, frame));
    }
    this.onDrawn();
  }

  /** Returns the readout. */
  #drawCursor(pen: Pen, frame: Frame): string {
    const { cursor, corner } = this;
    if (!cursor || (!corner && !isInside(frame, cursor))) return "";
    const pixel = nearestPixel(frame, cursor);
    this.pinned = pixel;
    this.#outline(pen, corner ?? pixel, pixel);
    if (corner) {
      const { offsetX, offsetY, width, height } = windowBetween(frame, corner, pixel);
      return `window ${width} × ${height} at offset ${offsetX}, ${offsetY}`;
    }
    const value = exactValueAt(frame, pixel);
    // Nine digits tell any two float32 apart; more would only show the widening to 64 bits.
    const shown = frame.pixelType === "float32" && value ? Number(value.toPrecision(9)) : value;
    return `x ${pixel.x}   y ${pixel.y}   value ${shown ?? "…"}`;
  }

  #outline(pen: Pen, from: Point, to: Point): void {
    const [one, other] = [from, to].map((point) => this.viewport.toScreen(point));
    const boxPx = Math.max(this.viewport.pixelPx, SMALLEST_BOX_PX);
    const left = Math.min(one.x, other.x) - boxPx / 2;
    const top = Math.min(one.y, other.y) - boxPx / 2;
    pen.context.rect(left, top, Math.abs(other.x - one.x) + boxPx, Math.abs(other.y - one.y) + boxPx);
    pen.stroke("warning");
  }

  #showAge(): void {
    const label = byId("image-age");
    const ageSeconds = performance.now() / 1000 + this.#clockOffsetSeconds - (this.frame?.arrivalSeconds ?? Number.NaN);
    label.hidden = !(ageSeconds >= YOUNG_SECONDS);
    if (!label.hidden) setText(label, `${formatAge(ageSeconds)} old`);
    label.classList.toggle("overdue", this.#pulse.isOverdue(ageSeconds));
  }
}
