import { byId, element, formatRate, setText } from "../../../web/page/dom.js";
import type { Model, StageInfo, Update } from "../../site/protocol.js";
import { isEnabled, nodeOf } from "../model.js";
import { StageForm } from "./stage-form.js";

/** About two seconds. */
const UPDATES_IN_A_RATE = 10;

class StageBox {
  readonly root: HTMLButtonElement;
  readonly #rate = element("span");
  readonly #queue = element("span", { className: "quiet" });
  readonly #skips = element("span", { className: "quiet" });

  readonly #failure = element("span", { className: "alarming failure" });

  constructor(
    readonly stage: StageInfo,
    readonly pipeline: string,
    onChoose: () => void,
  ) {
    const parts = [element("b", {}, stage.name), this.#rate, this.#queue, this.#skips, this.#failure];
    this.root = element(
      "button",
      { type: "button", className: "stage", title: `${stage.path} · ${stage.kind}`, onclick: onChoose },
      ...parts,
    );
  }

  update(now: Update, before: Update): void {
    const { stage } = this;
    const read = (name: string, { values } = now): number => Number(values[nodeOf(stage, name)] ?? 0);
    // The counters wrap at 2^32.
    const growth = (name: string): number => (read(name) - read(name, before)) >>> 0;
    const seconds = now.timeSeconds - before.timeSeconds;
    const isOn = isEnabled(stage, now.values);
    this.root.classList.toggle("off", !isOn);
    setText(this.#rate, isOn ? formatRate(seconds > 0 ? growth("frames") / seconds : null) : "off");
    const queued = read("queued");
    setText(this.#queue, stage.queueSize > 0 ? `queue ${queued}/${stage.queueSize}` : "same queue");
    setText(this.#skips, `${read("skipped")} skipped${read("failed") > 0 ? `, ${read("failed")} failed` : ""}`);
    this.#queue.classList.toggle("alarming", stage.queueSize > 1 && queued >= stage.queueSize);
    this.#skips.classList.toggle("alarming", growth("skipped") + growth("failed") > 0);
    const failure = now.camera.failures[stage.path];
    setText(this.#failure, failure && (failure.goesOn || growth("failed") > 0) ? failure.cause : "");
  }
}

/** Each pipeline as a chain of recipes that branches into publishers. Choosing a stage opens its form. */
export class Diagram {
  readonly #form = new StageForm();
  #boxes: StageBox[] = [];
  #recent: Update[] = [];
  #chosenPath: string | undefined;

  build(model: Model): void {
    this.#recent = [];
    this.#boxes = model.pipelines.flatMap(({ name, stages }) =>
      stages.map((stage) => new StageBox(stage, name, () => this.#open(model, stage))),
    );
    byId("diagram").replaceChildren(...model.pipelines.map(({ name }) => this.#drawPipeline(name)));
    this.#choose(model, (this.#boxes.find(({ stage }) => stage.path === this.#chosenPath) ?? this.#boxes.at(0))?.stage);
  }

  update(update: Update): void {
    this.#recent = [...this.#recent.slice(-UPDATES_IN_A_RATE), update];
    for (const box of this.#boxes) box.update(update, this.#recent[0]);
    this.#form.update(update);
  }

  #drawPipeline(name: string): HTMLElement {
    const link = (): HTMLElement => element("span", { className: "link" });
    const boxesOf = (kind: StageInfo["kind"]): HTMLElement[] =>
      this.#boxes.filter(({ pipeline, stage }) => pipeline === name && stage.kind === kind).map(({ root }) => root);
    const chain = boxesOf("recipe").flatMap((box) => [link(), box]);
    const branches = boxesOf("publisher").map((box) => element("div", { className: "branch" }, link(), box));
    const fork = branches.length > 0 ? [link(), element("div", { className: "branches" }, ...branches)] : [];
    return element("div", { className: "pipeline" }, element("h2", {}, name), ...chain, ...fork);
  }

  #open(model: Model, stage: StageInfo): void {
    this.#choose(model, stage);
    Object.assign(byId("stage"), { open: true }).scrollIntoView({ block: "nearest" });
  }

  #choose(model: Model, chosen: StageInfo | undefined): void {
    this.#chosenPath = chosen?.path;
    for (const { root, stage } of this.#boxes) root.ariaPressed = String(stage === chosen);
    this.#form.build(model, chosen);
    for (const update of this.#recent) this.#form.update(update);
  }
}
