import { byId, formatNumber, setOptions } from "../../../web/page/dom.js";
import { keep, remember, restore } from "../../../web/page/memory.js";
import { type Cuts, minMax, zscale } from "./cuts.js";
import type { Frame } from "./frame.js";
import { drawHistogram } from "./histogram.js";
import { COLOUR_MAPS, colourise, makePalette, STRETCHES } from "./palette.js";

const ENDS = ["low", "high"] as const;

/** The controls for cuts, stretch and colours, and the picture that they make of a frame. */
export class Levels {
  /** One canvas pixel for each of those that were sent. */
  readonly picture = document.createElement("canvas");
  readonly #mode = byId("cuts", HTMLSelectElement);
  readonly #inputs = { low: byId("cut-low", HTMLInputElement), high: byId("cut-high", HTMLInputElement) };
  readonly #marksSaturated = byId("marks-saturated", HTMLInputElement);
  readonly #saturation = byId("saturation", HTMLInputElement);
  #cuts: Cuts = { low: 0, high: 1 };
  #palette: Uint32Array;
  #image: ImageData | undefined;

  constructor(onChange: () => void) {
    const stretch = byId("stretch", HTMLSelectElement);
    const colours = byId("colours", HTMLSelectElement);
    setOptions(stretch, Object.keys(STRETCHES));
    setOptions(colours, Object.keys(COLOUR_MAPS));
    for (const control of [stretch, colours, this.#mode, this.#marksSaturated, this.#saturation]) {
      keep(control);
      control.addEventListener("input", () => {
        this.#palette = makePalette(stretch.value, colours.value);
        this.#rememberCuts();
        onChange();
      });
    }
    this.#palette = makePalette(stretch.value, colours.value);
    for (const end of ENDS) {
      const input = this.#inputs[end];
      if (restore(input) && Number.isFinite(input.valueAsNumber)) this.#cuts[end] = input.valueAsNumber;
      input.addEventListener("input", () => {
        this.#mode.value = "manual";
        if (Number.isFinite(input.valueAsNumber)) this.#cuts[end] = input.valueAsNumber;
        this.#rememberCuts();
        onChange();
      });
    }
  }

  /** `usualSaturation` is the level for a user who has typed none. */
  paint({ pictures: [picture], pixelType }: Frame, usualSaturation: number): void {
    if (this.#mode.value !== "manual") this.#findCuts(picture.pixels);
    const { columns: width, rows: height } = picture;
    if (this.#image?.width !== width || this.#image.height !== height) {
      this.#image = new ImageData(width, height);
      Object.assign(this.picture, { width, height });
    }
    this.#saturation.placeholder = Number.isFinite(usualSaturation) ? String(usualSaturation) : "level";
    const level = this.#saturation.value === "" ? usualSaturation : this.#saturation.valueAsNumber;
    colourise(picture, this.#cuts, this.#marksSaturated.checked ? level : Number.NaN, this.#palette, this.#image);
    this.picture.getContext("2d")?.putImageData(this.#image, 0, 0);
    drawHistogram(byId("histogram", HTMLCanvasElement), { pixels: picture.pixels, pixelType }, this.#cuts);
  }

  #rememberCuts(): void {
    remember(this.#mode.id, this.#mode.value);
    for (const end of ENDS) remember(this.#inputs[end].id, String(this.#cuts[end]));
  }

  #findCuts(pixels: ArrayLike<number>): void {
    this.#cuts = this.#mode.value === "zscale" ? zscale(pixels) : minMax(pixels);
    for (const end of ENDS) {
      if (document.activeElement !== this.#inputs[end]) this.#inputs[end].value = formatNumber(this.#cuts[end]);
    }
  }
}
