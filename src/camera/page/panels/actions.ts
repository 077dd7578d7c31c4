import { button, call } from "../../../web/page/commands.js";
import { byId, element, setText } from "../../../web/page/dom.js";
import { MethodForm } from "../../../web/page/method-form.js";
import type { Model, StageInfo, Update } from "../../site/protocol.js";
import { nodeOf, stagesOf } from "../model.js";

/** One stage's actions, and the progress of the one that takes frames. */
class StageActions {
  readonly root: HTMLElement;
  readonly #forms: Map<string, MethodForm>;
  readonly #progress = element("progress", { ariaLabel: "Progress of the action" });
  readonly #running: HTMLElement;

  constructor(
    private readonly stage: StageInfo,
    { methods }: Model,
  ) {
    const formOf = (name: string): [string, MethodForm][] =>
      methods.filter(({ path }) => path === nodeOf(stage, name)).map((method) => [name, new MethodForm(method, name)]);
    this.#forms = new Map(stage.actions.flatMap(formOf));
    const cancel = button("Cancel", () => call(nodeOf(stage, "CancelAction")));
    this.#running = element("div", { className: "row", hidden: true }, this.#progress, cancel);
    const forms = [...this.#forms.values()].map(({ root }) => root);
    this.root = element("div", {}, element("h2", { className: "quiet" }, stage.path), ...forms, this.#running);
  }

  update({ values }: Update): void {
    const [name, status, progress, result] = ["", "_status", "_progress", "_result"].map(
      (end) => values[nodeOf(this.stage, `action${end}`)],
    );
    const answer = this.#forms.get(String(name))?.answer;
    this.#running.hidden = status !== "Running";
    this.#progress.value = Number(progress) || 0;
    if (!answer) return;
    const words =
      status === "Running" ? `${Math.floor(100 * Number(progress))} %` : String(result).replace(/^\/.*\//gm, "");
    setText(answer, words ? `${status}: ${words}` : String(status));
    answer.title = String(result);
    answer.className = status === "Failed" ? "alarming" : "quiet";
  }
}

export class ActionsPanel {
  #stages: StageActions[] = [];

  build(model: Model): void {
    this.#stages = stagesOf(model).flatMap((stage) => (stage.actions.length > 0 ? new StageActions(stage, model) : []));
    byId("action-list").replaceChildren(...this.#stages.map(({ root }) => root));
    byId("actions").hidden = this.#stages.length === 0;
  }

  update(update: Update): void {
    for (const stage of this.#stages) stage.update(update);
  }
}
