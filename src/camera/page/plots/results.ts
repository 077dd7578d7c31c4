import type { RecipeView } from "../../../base/protocol/recipe-view.js";
import { byId, element, formatNumber, setOptions, setText } from "../../../web/page/dom.js";
import { keep, recall, restore } from "../../../web/page/memory.js";
import type { Model, Update } from "../../site/protocol.js";
import { nodeOf, stagesOf } from "../model.js";
import { Chart } from "./chart.js";
import { History } from "./history.js";

const FRAME_RATE = "stat.lrFrameRate";
const RESULT_PLOTS = 2;

class Plot {
  readonly choice: HTMLSelectElement;
  readonly root: HTMLElement;
  readonly #latest = element("span");
  readonly #chart: Chart;

  constructor(number: number) {
    this.choice = element("select", { id: `plot-${number}`, ariaLabel: `Plot ${number}` });
    keep(this.choice);
    this.root = element("div", {}, element("div", { className: "row" }, this.choice, this.#latest));
    byId("plot-list").append(this.root);
    this.#chart = new Chart(this.root, "time");
  }

  draw(histories: readonly History[]): void {
    const path = this.choice.value;
    const history = histories.find(({ paths }) => paths.includes(path));
    this.#chart.draw(history?.agesSeconds ?? [], history?.seriesOf(path) ?? []);
    setText(this.#latest, formatNumber(history?.latestOf(path)));
  }
}

/** Results and the frame rate over time. All are remembered, so that a new choice shows its past at once. */
export class ResultPlots {
  readonly #fold = byId("plots", HTMLDetailsElement);
  readonly #plots = Array.from({ length: RESULT_PLOTS + 1 }, (_, index) => new Plot(index + 1));
  #histories: History[] = [];

  build(model: Model): void {
    const measuring = stagesOf(model).filter(({ results }) => results.length > 0);
    const histories = [
      new History("stat.nTotalFrameCounter", [FRAME_RATE]),
      ...measuring.map(
        (stage) =>
          new History(
            nodeOf(stage, "frames"),
            stage.results.map((name) => nodeOf(stage, name)),
          ),
      ),
    ];
    const [paths, formerPaths] = [histories, this.#histories].map((list) => list.flatMap((each) => each.paths));
    if (paths.join() === formerPaths.join()) return;
    this.#histories = histories;
    const named = (of: (view: RecipeView) => string[] | undefined): string[] =>
      measuring.flatMap((stage) => of(stage.view ?? {})?.map((name) => nodeOf(stage, name)) ?? []);
    const asked = named(({ plots }) => plots);
    const positions = named(({ star }) => star?.position);
    const shown = [...[...new Set([...asked, ...positions, ...paths.slice(1)])].slice(0, RESULT_PLOTS), FRAME_RATE];
    for (const [index, { root, choice }] of this.#plots.entries()) {
      setOptions(choice, paths, (path) => (path === FRAME_RATE ? "Frame rate [Hz]" : path.replace("pipe.", "")));
      if (!restore(choice)) choice.value = shown[index] ?? FRAME_RATE;
      root.hidden = index >= shown.length;
    }
    // The plots for guiding take their room.
    if (recall(this.#fold.id) === undefined)
      this.#fold.open = asked.length > 0 || !measuring.some(({ view }) => view?.star?.offset);
  }

  interrupt(): void {
    for (const history of this.#histories) history.interrupt();
  }

  update(update: Update): void {
    for (const history of this.#histories) history.update(update);
    if (document.hidden || !this.#fold.open) return;
    for (const plot of this.#plots.filter(({ root }) => !root.hidden)) plot.draw(this.#histories);
  }
}
