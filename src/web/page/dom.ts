// Text reaches the page only through these helpers and `textContent`, so none of it is ever read as markup.
import type { JsonValue } from "../protocol.js";

export function byId(id: string): HTMLElement;
export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind;
export function byId(id: string, kind = HTMLElement): HTMLElement {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${kind.name} #${id}`);
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves an unchanged text alone, so that it stays selected and a screen reader does not repeat it. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Keeps the choice if it is still among them. */
export function setOptions(select: HTMLSelectElement, values: string[], labelOf = (value: string) => value): void {
  const chosen = select.value;
  select.replaceChildren(...values.map((value) => new Option(labelOf(value), value, false, value === chosen)));
}

export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** Clears a canvas and gives it the screen's resolution, to be drawn on in CSS pixels. */
export function freshContext(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) => Math.round(px * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  if (!context) throw new Error("the browser gives no canvas");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

export function formatNumber(value: JsonValue | undefined, digits = 5): string {
  if (typeof value !== "number") return "–";
  return String(Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

export function formatTime(unixSeconds: number): string {
  return `${new Date(1000 * unixSeconds).toISOString().slice(11, 19)} UTC`;
}

export function formatDate(unixSeconds: number): string {
  return `${new Date(1000 * unixSeconds).toISOString().slice(0, 10)} ${formatTime(unixSeconds)}`;
}

export function formatRate(rateHz: JsonValue | undefined): string {
  return `${typeof rateHz === "number" ? rateHz.toFixed(1) : "–"} Hz`;
}
