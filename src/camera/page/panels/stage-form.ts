import { byId, element, formatNumber, setText } from "../../../web/page/dom.js";
import { Field } from "../../../web/page/field.js";
import type { VariableInfo } from "../../../web/protocol.js";
import type { Model, StageInfo, Update } from "../../site/protocol.js";
import { Pulse } from "../freshness.js";
import { nodeOf } from "../model.js";

/** The counters that the diagram has no room for. */
const COUNTERS = ["frames", "failed", "consumed", "time_us"];

/** One stage's parameters, as its plugin declares them, and its results. */
export class StageForm {
  #fields: Field[] = [];
  #stage: StageInfo | undefined;
  #pulse = new Pulse();
  #readings: { path: string; cell: HTMLElement }[] = [];

  build({ variables }: Model, stage: StageInfo | undefined): void {
    const named = (names: string[]): [string, VariableInfo][] =>
      names.flatMap((name) => {
        const variable = stage && variables.find(({ path }) => path === nodeOf(stage, name));
        return variable ? [[name, variable]] : [];
      });
    this.#stage = stage;
    this.#pulse = new Pulse();
    setText(byId("stage-title"), stage ? `${stage.path} · ${stage.kind}` : "No stages");
    this.#fields = named(["enabled", ...(stage?.params ?? [])]).map(
      ([label, variable]) => new Field(variable, { label }),
    );
    byId("stage-fields").replaceChildren(...this.#fields.map(({ root }) => root));

    const list = byId("stage-results");
    list.replaceChildren();
    this.#readings = named([...(stage?.results ?? []), ...COUNTERS]).map(([name, { path, description = "" }]) => {
      const cell = element("dd");
      const className = COUNTERS.includes(name) ? "" : "result";
      list.append(element("div", { className }, element("dt", { title: description }, name), cell));
      return { path, cell };
    });
  }

  update(update: Update): void {
    const { values, camera, timeSeconds } = update;
    for (const field of this.#fields) field.update(update);
    for (const { path, cell } of this.#readings) setText(cell, formatNumber(values[path]));
    if (!this.#stage) return;
    this.#pulse.update(values[nodeOf(this.#stage, "frames")], update);
    byId("stage-results").classList.toggle("old", !this.#pulse.isLive(timeSeconds));
    const failure = camera.failures[this.#stage.path];
    setText(
      byId("stage-failure"),
      failure ? `${failure.goesOn ? "It fails" : "It last failed"}: ${failure.cause}` : "",
    );
    byId("stage-failure").hidden = !failure;
  }
}
