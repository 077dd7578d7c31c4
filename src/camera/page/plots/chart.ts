import type UPlot from "uplot";
import { formatNumber, themeColour } from "../../../web/page/dom.js";

/** From vendor/uplot.js, which is no module. */
declare const uPlot: typeof UPlot;

const HEIGHT_PX = 96;
const SHORTEST_SPAN_SECONDS = 20;

export type Series = (number | null)[];

/** Lines over time, where x is a sample's age as a negative number of seconds, or over pixels. Null breaks a line. */
export class Chart {
  readonly #chart: UPlot;

  constructor(
    private readonly parent: HTMLElement,
    axis: "time" | "pixels",
    colours = ["accent"],
  ) {
    const look = {
      stroke: themeColour("quiet"),
      font: "10px system-ui",
      gap: 3,
      ticks: { show: false },
      grid: { stroke: themeColour("line"), width: 1 },
    };
    const isTime = axis === "time";
    const label = (tick: number): string => (!isTime ? String(tick) : tick === 0 ? "now" : `${tick} s`);
    // A sample with no neighbour makes no line, and would not show.
    const alone = ({ data }: UPlot, series: number): number[] =>
      Array.from(data[series]).flatMap((value, index, all) =>
        value !== null && (all[index - 1] ?? all[index + 1] ?? null) === null ? index : [],
      );
    const options: UPlot.Options = {
      width: 0,
      height: HEIGHT_PX,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: {
          time: false,
          range: (_, first, last) => (isTime ? [Math.min(first ?? 0, -SHORTEST_SPAN_SECONDS), 0] : [first, last]),
        },
      },
      axes: [
        { ...look, size: 18, values: (_, ticks) => ticks.map(label) },
        { ...look, size: 50, space: 18, values: (_, ticks) => ticks.map((value) => formatNumber(value, 6)) },
      ],
      series: [
        {},
        // The second line is dashed too, since red light leaves no colours to tell them by.
        ...colours.map((colour, index) => ({
          ...{ stroke: themeColour(colour), width: 1.25, dash: index > 0 ? [4, 3] : [] },
          points: { show: false, size: 3, filter: alone },
        })),
      ],
    };
    this.#chart = new uPlot(options, [[], ...colours.map(() => [])], parent);
  }

  draw(xs: number[], ...series: Series[]): void {
    const width = this.parent.clientWidth;
    if (width !== this.#chart.width) this.#chart.setSize({ width, height: HEIGHT_PX });
    this.#chart.setData([xs, ...series]);
  }
}
