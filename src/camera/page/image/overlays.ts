// What is drawn over the image: stars with their boxes, locks and apertures, and a wavefront sensor's grid and slopes.
import { fromChip } from "../../../base/geometry.js";
import { byId, formatNumber, themeColour } from "../../../web/page/dom.js";
import type { StageInfo } from "../../site/protocol.js";
import { type GridStage, numberOf, type StarStage } from "../model.js";
import { exactValueAt, type Frame, type Point } from "./frame.js";
import type { Scene } from "./scene.js";
import type { Viewport } from "./viewport.js";

const MARKER_RADIUS_PX = 16;
const WITNESS_RADIUS_PX = 9;
const CIRCLE_CORNERS = 48;
const LOCK_ARM_PX = 9;
const ARROW_HEAD_PX = 4;
/** Slopes are mostly fractions of a pixel. */
const ARROW_GAIN = 4;
/** Slopes that are this much older than the spots are not theirs. */
const SLOPES_AGE_SECONDS = 1.5;

/** Red light leaves little of green and blue, which then vanish on the sky. */
const inkOf = (colour: string): string => (byId("red-light", HTMLInputElement).checked ? "#fff" : themeColour(colour));

/** Draws lines whose points are in the frame's coordinates. */
export class Pen {
  constructor(
    readonly context: CanvasRenderingContext2D,
    readonly viewport: Viewport,
  ) {}

  line(...points: Point[]): void {
    for (const [index, point] of points.entries()) {
      const { x, y } = this.viewport.toScreen(point);
      this.context[index === 0 ? "moveTo" : "lineTo"](x, y);
    }
  }

  /** Strokes the lines so far. A dark edge keeps them in sight on a white star. */
  stroke(colour: string, widthPx = 1.5): void {
    Object.assign(this.context, { strokeStyle: "#000a", lineWidth: widthPx + 2 }).stroke();
    Object.assign(this.context, { strokeStyle: inkOf(colour), lineWidth: widthPx }).stroke();
    this.context.beginPath();
  }

  /** At a place on the screen, or as near to it as the canvas has room. */
  label(text: string, { x, y }: Point, colour: string): void {
    const { context } = this;
    Object.assign(context, { font: "12px system-ui", fillStyle: "#000c" });
    const { width } = context.measureText(text);
    const left = Math.max(4, Math.min(x, context.canvas.clientWidth - width - 4));
    const baseline = Math.max(y, 14);
    context.fillRect(left - 4, baseline - 13, width + 8, 18);
    context.fillStyle = inkOf(colour);
    context.fillText(text, left, baseline);
  }
}

function drawCross({ context }: Pen, { x, y }: Point, innerPx: number, outerPx: number): void {
  for (const [right, down] of [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
  ]) {
    context.moveTo(x + innerPx * right, y + innerPx * down);
    context.lineTo(x + outerPx * right, y + outerPx * down);
  }
}

function drawStar(pen: Pen, scene: Scene, frame: Frame, recipe: StarStage): void {
  const { star: view } = recipe.view;
  const [lockX, lockY] = [view.lock?.[0], view.lock?.[1]].map((name) => numberOf(recipe, name, scene.values));
  if (!Number.isNaN(lockX + lockY) && frame.orientation) {
    drawCross(pen, pen.viewport.toScreen(fromChip(frame, { x: lockX, y: lockY }, { x: 0, y: 0 })), 2, LOCK_ARM_PX);
    pen.stroke("accent");
  }
  const star = scene.starIn(frame, recipe);
  const map = scene.mappingFrom(recipe, frame);
  if (!star || !map) return;
  const place = pen.viewport.toScreen(star);
  const [x, y] = view.position.map((name) => frame.results[recipe.name][name] as number);
  const half = numberOf(recipe, view.box, scene.values) / 2;
  const corners = [-1, 1, 1, -1, -1].map((right, index) =>
    map({ x: x + right * half, y: y + [-1, -1, 1, 1, -1][index] * half }),
  );
  if (half) pen.line(...corners);
  else {
    pen.context.arc(place.x, place.y, MARKER_RADIUS_PX, 0, 2 * Math.PI);
    drawCross(pen, place, 0.6 * MARKER_RADIUS_PX, 1.4 * MARKER_RADIUS_PX);
  }
  pen.stroke("good");
  const reachPx = half ? Math.abs(pen.viewport.toScreen(corners[0]).x - place.x) + 6 : 1.4 * MARKER_RADIUS_PX;
  pen.label(
    `${recipe.name} ${formatNumber(star.x)}, ${formatNumber(star.y)}`,
    { x: place.x + reachPx, y: place.y - reachPx },
    "good",
  );
}

/** A recipe's apertures, each with its number, or else a small circle on each star that it has marked. */
function drawMarks(pen: Pen, scene: Scene, frame: Frame, recipe: StageInfo): void {
  const marks = frame.marks?.[recipe.name] ?? [];
  const map = scene.mappingFrom(recipe, frame);
  const radii = recipe.view?.apertures?.map((name) => numberOf(recipe, name, scene.values));
  const labels = new Map<string, Point>();
  for (let index = 0; map && 2 * index < marks.length; index++) {
    const x = marks[2 * index];
    const y = marks[2 * index + 1];
    if (x === null || y === null) continue;
    // As lines, since a later binning may make an ellipse of a circle.
    const around = (radius: number, turns: number): Point =>
      map({ x: x + radius * Math.cos(2 * Math.PI * turns), y: y + radius * Math.sin(2 * Math.PI * turns) });
    for (const [ring, radius] of (radii ?? [WITNESS_RADIUS_PX / pen.viewport.pixelPx]).entries()) {
      pen.line(...Array.from({ length: CIRCLE_CORNERS + 1 }, (_, corner) => around(radius, corner / CIRCLE_CORNERS)));
      pen.stroke(radii ? "warning" : "good", radii && ring > 0 ? 1 : 1.5);
    }
    if (radii) labels.set(String(index + 1), pen.viewport.toScreen(around(Math.max(...radii), 1 / 8)));
  }
  // Last, so that no neighbour's ring crosses a number.
  for (const [text, place] of labels) pen.label(text, place, "warning");
}

function drawArrow(pen: Pen, from: Point, to: Point): void {
  pen.line(from, to);
  const [tail, tip] = [from, to].map((point) => pen.viewport.toScreen(point));
  const angle = Math.atan2(tail.y - tip.y, tail.x - tip.x);
  const headPx = Math.min(ARROW_HEAD_PX, Math.max(1, Math.hypot(tail.x - tip.x, tail.y - tip.y) / 2));
  for (const turn of [-0.5, 0.5]) {
    pen.context.moveTo(tip.x, tip.y);
    pen.context.lineTo(tip.x + headPx * Math.cos(angle + turn), tip.y + headPx * Math.sin(angle + turn));
  }
}

function drawGrid(pen: Pen, scene: Scene, frame: Frame, recipe: GridStage): void {
  const map = scene.mappingFrom(recipe, frame);
  if (!map) return;
  const { grid } = recipe.view;
  const names = [...grid.cells, grid.pitch, ...grid.origin];
  const [columns, rows, pitch, originX, originY] = names.map((name) => numberOf(recipe, name, scene.values));
  const angle = ((numberOf(recipe, grid.angle, scene.values) || 0) * Math.PI) / 180;
  const at = (column: number, row: number, dx = 0, dy = 0): Point => {
    const across = column - columns / 2;
    const up = row - rows / 2;
    return map({
      x: 0.5 + originX + pitch * (columns / 2 + Math.cos(angle) * across - Math.sin(angle) * up) + dx,
      y: 0.5 + originY + pitch * (rows / 2 + Math.sin(angle) * across + Math.cos(angle) * up) + dy,
    });
  };
  for (let column = 0; column <= columns; column++) pen.line(at(column, 0), at(column, rows));
  for (let row = 0; row <= rows; row++) pen.line(at(0, row), at(columns, row));
  pen.stroke("accent", 0.75);

  const { slopes } = scene;
  const areTheirs = slopes?.width === columns && slopes.height === 2 * rows && !slopes.orientation;
  const hasSlopes = areTheirs && frame.arrivalSeconds - slopes.arrivalSeconds < SLOPES_AGE_SECONDS;
  for (let cell = 0; hasSlopes && cell < columns * rows; cell++) {
    const column = cell % columns;
    const row = Math.floor(cell / columns);
    const [dx, dy] = [row, rows + row].map(
      (y) => ARROW_GAIN * (exactValueAt(slopes, { x: column + 1, y: y + 1 }) ?? Number.NaN),
    );
    if (Number.isFinite(dx + dy)) drawArrow(pen, at(column + 0.5, row + 0.5), at(column + 0.5, row + 0.5, dx, dy));
  }
  pen.stroke("warning");
  pen.label(
    hasSlopes ? `${recipe.name} × ${ARROW_GAIN}` : `${recipe.name}: no slopes to show`,
    { x: 0, y: 0 },
    "warning",
  );
}

export function drawOverlays(pen: Pen, scene: Scene, frame: Frame): void {
  pen.context.beginPath();
  if (scene.grid) drawGrid(pen, scene, frame, scene.grid);
  for (const recipe of scene.recipes) drawMarks(pen, scene, frame, recipe);
  for (const recipe of scene.stars) drawStar(pen, scene, frame, recipe);
}
