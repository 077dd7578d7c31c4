import { type Cuts, minMax, zscale } from "./cuts.js";
import { byId, formatNumber, setOptions } from "./dom.js";
import type { Frame } from "./frame.js";
import { drawHistogram } from "./histogram.js";
import { COLOUR_MAPS, colourise, makePalette, STRETCHES } from "./palette.js";

/** The controls for cuts, stretch and colours, and the picture that they make of a frame. */
export class Levels {
  /** One canvas pixel for each of the frame's. */
  readonly picture = document.createElement("canvas");
  readonly #mode = byId<HTMLSelectElement>("cuts");
  readonly #inputs = { low: byId<HTMLInputElement>("cut-low"), high: byId<HTMLInputElement>("cut-high") };
  #cuts: Cuts = { low: 0, high: 1 };
  #palette: Uint32Array;
  #image: ImageData | undefined;

  constructor(onChange: () => void) {
    const stretch = byId<HTMLSelectElement>("stretch");
    const colours = byId<HTMLSelectElement>("colours");
    setOptions(stretch, Object.keys(STRETCHES));
    setOptions(colours, Object.keys(COLOUR_MAPS));
    this.#palette = makePalette(stretch.value, colours.value);
    for (const select of [stretch, colours, this.#mode]) {
      select.addEventListener("change", () => {
        this.#palette = makePalette(stretch.value, colours.value);
        onChange();
      });
    }
    for (const end of ["low", "high"] as const) {
      this.#inputs[end].addEventListener("input", () => {
        this.#mode.value = "manual";
        const { valueAsNumber } = this.#inputs[end];
        if (Number.isFinite(valueAsNumber)) this.#cuts[end] = valueAsNumber;
        onChange();
      });
    }
  }

  paint(frame: Frame): void {
    if (this.#mode.value !== "manual") this.#findCuts(frame);
    const { width, height } = frame;
    if (this.#image?.width !== width || this.#image.height !== height) {
      this.#image = new ImageData(width, height);
      Object.assign(this.picture, { width, height });
    }
    colourise(frame, this.#cuts, this.#palette, this.#image);
    this.picture.getContext("2d")?.putImageData(this.#image, 0, 0);
    drawHistogram(byId("histogram"), frame, this.#cuts);
  }

  #findCuts({ pixels }: Frame): void {
    this.#cuts = this.#mode.value === "zscale" ? zscale(pixels) : minMax(pixels);
    for (const end of ["low", "high"] as const) {
      if (document.activeElement !== this.#inputs[end]) this.#inputs[end].value = formatNumber(this.#cuts[end]);
    }
  }
}
