import type { Region } from "../../../frames/frame-message.js";
import { byId, element, setText } from "../../../web/page/dom.js";
import { exactValueAt, type Frame, type Point } from "../image/frame.js";
import { Chart } from "./chart.js";

/** Two of these stay within what a viewer may ask for pixel by pixel. */
const MAX_LENGTH = 16_384;

/** The row and the column through the last pixel that was pointed at. */
export class Sections {
  readonly #fold = byId("sections", HTMLDetailsElement);
  readonly #plots = ["x", "y"].map(() => {
    const title = element("p", { className: "quiet" });
    const root = element("div");
    byId("section-list").append(title, root);
    return { title, chart: new Chart(root, "pixels") };
  });
  #shown: unknown[] = [];

  constructor(onToggle: () => void) {
    this.#fold.addEventListener("toggle", () => {
      this.#shown = [];
      onToggle();
    });
  }

  regionsOf(frame: Frame | undefined, pixel: Point | undefined): Region[] {
    if (!frame || !pixel || !this.#fold.open) return [];
    const [width, height] = [frame.width, frame.height].map((length) => Math.min(length, MAX_LENGTH));
    return [
      { x: 0, y: pixel.y - 1, width, height: 1 },
      { x: pixel.x - 1, y: 0, width: 1, height },
    ];
  }

  show(frame: Frame | undefined, pixel: Point | undefined): void {
    const shown = [frame, pixel?.x, pixel?.y];
    if (!this.#fold.open || (this.#shown.length > 0 && shown.every((each, index) => each === this.#shown[index])))
      return;
    this.#shown = shown;
    for (const [index, { title, chart }] of this.#plots.entries()) {
      const isRow = index === 0;
      const places = Array.from(
        { length: frame && pixel ? (isRow ? frame.width : frame.height) : 0 },
        (_, at) => at + 1,
      );
      const values = places.map((at) => exactValueAt(frame as Frame, { ...(pixel as Point), [isRow ? "x" : "y"]: at }));
      chart.draw(
        places,
        values.map((value) => (Number.isFinite(value) ? (value as number) : null)),
      );
      setText(title, !pixel ? (isRow ? "Point at the image" : "") : isRow ? `Row ${pixel.y}` : `Column ${pixel.x}`);
    }
  }
}
