import type UPlot from "uplot";
import type { Model } from "../protocol.js";
import type { Update } from "./connection.js";
import { byId, element, formatNumber, setOptions, setText, themeColour } from "./dom.js";
import { nodeOf } from "./stage-form.js";

/** From vendor/uplot.js, which is no module. */
declare const uPlot: typeof UPlot;

const FRAME_RATE = "stat.lrFrameRate";
const RESULT_PLOTS = 2;
const PLOT_HEIGHT_PX = 92;
const SHORTEST_SPAN_SECONDS = 20;
const LONGEST_SPAN_SECONDS = 120;

/** Its x is the age of a sample in seconds, as a negative number. */
function chartOptions(): UPlot.Options {
  const axis = {
    stroke: themeColour("quiet"),
    font: "10px system-ui",
    gap: 3,
    ticks: { show: false },
    grid: { stroke: themeColour("line"), width: 1 },
  };
  return {
    width: 0,
    height: PLOT_HEIGHT_PX,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: (_, oldest) => [Math.min(oldest ?? 0, -SHORTEST_SPAN_SECONDS), 0] } },
    axes: [
      { ...axis, size: 18, values: (_, ticks) => ticks.map((seconds) => (seconds === 0 ? "now" : `${seconds} s`)) },
      { ...axis, size: 50, space: 18, values: (_, ticks) => ticks.map((value) => formatNumber(value, 6)) },
    ],
    series: [{}, { stroke: themeColour("accent"), width: 1.25, points: { show: false } }],
  };
}

class Plot {
  readonly choice: HTMLSelectElement;
  readonly root: HTMLElement;
  readonly #latest = element("span");
  readonly #chart: UPlot;

  constructor(name: string) {
    this.choice = element("select", { ariaLabel: name });
    this.root = element("div", {}, element("div", { className: "row" }, this.choice, this.#latest));
    byId("plots").append(this.root);
    this.#chart = new uPlot(chartOptions(), [[], []], this.root);
  }

  draw(agesSeconds: number[], values: (number | null)[]): void {
    const width = this.root.clientWidth;
    if (width !== this.#chart.width) this.#chart.setSize({ width, height: PLOT_HEIGHT_PX });
    this.#chart.setData([agesSeconds, values]);
    setText(this.#latest, formatNumber(values.at(-1)));
  }
}

/** Results and the frame rate over time. All are remembered, so that a new choice shows its past at once. */
export class Plots {
  readonly #plots = Array.from({ length: RESULT_PLOTS + 1 }, (_, index) => new Plot(`Plot ${index + 1}`));
  #paths: string[] = [];
  #history: { timeSeconds: number; values: (number | null)[] }[] = [];

  build({ pipelines }: Model): void {
    const results = pipelines.flatMap(({ stages }) =>
      stages.flatMap((stage) => stage.results.map((name) => nodeOf(stage, name))),
    );
    const paths = [FRAME_RATE, ...results];
    if (paths.join() === this.#paths.join()) return;
    this.#paths = paths;
    this.#history = [];
    const centroidFirst = new Set([...results.filter((path) => /\.[xy]$/.test(path)), ...results]);
    const shown = [...[...centroidFirst].slice(0, RESULT_PLOTS), FRAME_RATE];
    for (const [index, { root, choice }] of this.#plots.entries()) {
      setOptions(choice, paths, (path) => (path === FRAME_RATE ? "Frame rate [Hz]" : path.replace("pipe.", "")));
      choice.value = shown[index] ?? FRAME_RATE;
      root.hidden = index >= shown.length;
    }
  }

  /** Leaves a gap, where a line would pretend to know what happened. */
  interrupt(): void {
    const last = this.#history.at(-1);
    if (last) last.values = [];
  }

  update({ timeSeconds, values }: Update): void {
    // The second test drops what a server's clock that was set back would put in the future.
    this.#history = this.#history.filter(
      (old) => old.timeSeconds > timeSeconds - LONGEST_SPAN_SECONDS && old.timeSeconds < timeSeconds,
    );
    this.#history.push({ timeSeconds, values: this.#paths.map((path) => values[path] as number | null) });
    if (document.hidden) return;
    const agesSeconds = this.#history.map((sample) => sample.timeSeconds - timeSeconds);
    for (const plot of this.#plots.filter(({ root }) => !root.hidden)) {
      const column = this.#paths.indexOf(plot.choice.value);
      plot.draw(
        agesSeconds,
        this.#history.map((sample) => sample.values[column] ?? null),
      );
    }
  }
}
