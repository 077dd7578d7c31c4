import type { Region } from "../../../frames/frame-message.js";
import { byId, formatNumber, freshContext, setText, themeColour } from "../../../web/page/dom.js";
import type { Update } from "../../site/protocol.js";
import { exactValueAt, type Frame, type Point } from "../image/frame.js";
import type { Scene } from "../image/scene.js";
import { nodeOf, numberOf, type StarStage } from "../model.js";
import { Chart, type Series } from "./chart.js";
import { History } from "./history.js";

const PROFILE_RADIUS = 12;
/** The exact pixels around the star are asked for anew when it has left their middle by this much. */
const PATCH_MARGIN = 6;
const MARGIN_PX = 4;

function rmsOf(series: Series): number | null {
  const values = series.filter((value) => value !== null);
  return values.length > 0 ? Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length) : null;
}

/** 1, 2 or 5 times a power of ten, and no less than the value. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

function drawDots(context: CanvasRenderingContext2D, dots: Point[], colour: string, sidePx = 2): void {
  context.fillStyle = themeColour(colour);
  for (const { x, y } of dots) context.fillRect(x - sidePx / 2, y - sidePx / 2, sidePx, sidePx);
}

/** A guide star's offsets over time and as a scatter, and its profile. */
export class GuidingPlots {
  readonly #fold = byId("guiding", HTMLDetailsElement);
  readonly #chart = new Chart(byId("guiding-plot"), "time", ["accent", "warning"]);
  #history: History | undefined;
  #lock = "";
  #patchCentre: Point | undefined;

  constructor(private readonly scene: Scene) {}

  /** The pixels that the profile needs. */
  get regions(): Region[] {
    const centre = this.#patchCentre;
    const reach = PROFILE_RADIUS + PATCH_MARGIN + 1;
    const side = 2 * reach + 1;
    return centre && this.#fold.open
      ? [{ x: centre.x - 1 - reach, y: centre.y - 1 - reach, width: side, height: side }]
      : [];
  }

  get #recipe(): StarStage | undefined {
    return this.scene.stars.find(({ view }) => view.star.offset);
  }

  interrupt(): void {
    this.#history?.interrupt();
  }

  update(update: Update): void {
    const recipe = this.#recipe;
    this.#fold.hidden = !recipe;
    if (!recipe) return;
    const { offset = [], lock = [] } = recipe.view.star;
    const paths = offset.map((name) => nodeOf(recipe, name));
    const lockPosition = lock.map((name) => numberOf(recipe, name, update.values));
    // Offsets from another lock position have no place in the same RMS.
    if (!this.#history || [paths, lockPosition].join() !== this.#lock)
      this.#history = new History(nodeOf(recipe, "frames"), paths);
    this.#lock = [paths, lockPosition].join();
    const history = this.#history;
    history.update(update);
    const [xs, ys] = paths.map((path) => history.seriesOf(path));
    const isLive = history.latestOf(paths[0]) !== null;
    const figures = `RMS ${offset[0]} ${formatNumber(rmsOf(xs), 3)} (solid), ${offset[1]} ${formatNumber(rmsOf(ys), 3)} (dashed)`;
    setText(
      byId("guiding-rms"),
      isLive ? figures : lockPosition.some(Number.isNaN) ? "no lock position yet" : "no star is being measured",
    );
    if (document.hidden || !this.#fold.open) return;
    this.#chart.draw(history.agesSeconds, xs, ys);
    this.#drawScatter(
      xs.flatMap((x, index) => (x === null ? [] : { x, y: ys[index] ?? 0 })),
      isLive,
    );
  }

  /** The values of the pixels around the star, by their distance from it. */
  showProfile(frame: Frame | undefined): void {
    const recipe = this.#recipe;
    if (!recipe || !this.#fold.open) return;
    const context = freshContext(byId("profile", HTMLCanvasElement));
    const star = frame && this.scene.starIn(frame, recipe);
    setText(byId("profile-caption"), "Profile: no star");
    if (!star) return;
    const centre = { x: Math.round(star.x), y: Math.round(star.y) };
    const last = this.#patchCentre;
    if (!last || Math.hypot(last.x - centre.x, last.y - centre.y) > PATCH_MARGIN) this.#patchCentre = centre;
    const samples: Point[] = [];
    for (let y = centre.y - PROFILE_RADIUS; y <= centre.y + PROFILE_RADIUS; y++) {
      for (let x = centre.x - PROFILE_RADIUS; x <= centre.x + PROFILE_RADIUS; x++) {
        const [radius, value = Number.NaN] = [Math.hypot(x - star.x, y - star.y), exactValueAt(frame, { x, y })];
        // Mirrored by the side of the star that it lies on, so that the dots make a whole profile.
        if (radius <= PROFILE_RADIUS && Number.isFinite(value))
          samples.push({ x: x < star.x ? -radius : radius, y: value });
      }
    }
    const values = samples.map(({ y }) => y);
    const low = Math.min(...values);
    const peak = Math.max(...values);
    const [width, height] = [context.canvas.clientWidth, context.canvas.clientHeight].map((px) => px - 2 * MARGIN_PX);
    const toDot = ({ x, y }: Point): Point => ({
      x: MARGIN_PX + (width * (x / PROFILE_RADIUS + 1)) / 2,
      y: MARGIN_PX + height * (1 - (y - low) / (peak - low || 1)),
    });
    drawDots(context, samples.map(toDot), "good");
    setText(
      byId("profile-caption"),
      `Profile: ±${PROFILE_RADIUS} pixels, peak ${formatNumber(samples.length > 0 ? peak : null)}`,
    );
  }

  #drawScatter(offsets: Point[], isLive: boolean): void {
    const context = freshContext(byId("scatter", HTMLCanvasElement));
    const middle = { x: context.canvas.clientWidth / 2, y: context.canvas.clientHeight / 2 };
    const radiusPx = Math.max(1, Math.min(middle.x, middle.y) - MARGIN_PX);
    const reach = roundUp(Math.max(0.1, ...offsets.map(({ x, y }) => Math.hypot(x, y))));
    context.strokeStyle = themeColour("line");
    for (const share of [0.5, 1]) context.arc(middle.x, middle.y, share * radiusPx, 0, 2 * Math.PI);
    context.rect(middle.x - radiusPx, middle.y, 2 * radiusPx, 0);
    context.rect(middle.x, middle.y - radiusPx, 0, 2 * radiusPx);
    context.stroke();
    const dots = offsets.map(({ x, y }) => ({
      x: middle.x + (x / reach) * radiusPx,
      y: middle.y - (y / reach) * radiusPx,
    }));
    drawDots(context, dots, "accent");
    if (isLive) drawDots(context, dots.slice(-1), "text", 5);
    setText(byId("scatter-caption"), `Scatter: radius ${formatNumber(reach)}`);
  }
}
