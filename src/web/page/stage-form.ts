import type { Model, StageInfo, VariableInfo } from "../protocol.js";
import type { Values } from "./connection.js";
import { byId, element, formatNumber, setText } from "./dom.js";
import { Field } from "./field.js";

/** The counters that the diagram has no room for. */
const COUNTERS = ["frames", "failed", "consumed", "time_us"];

export function nodeOf(stage: StageInfo, name: string): string {
  return `pipe.${stage.path}.${name}`;
}

/** One stage's parameters, as its plugin declares them, and its results. */
export class StageForm {
  #fields: Field[] = [];
  #readings: { path: string; cell: HTMLElement }[] = [];

  build({ variables }: Model, stage: StageInfo | undefined): void {
    const named = (names: string[]): [string, VariableInfo][] =>
      names.flatMap((name) => {
        const variable = stage && variables.find(({ path }) => path === nodeOf(stage, name));
        return variable ? [[name, variable]] : [];
      });
    setText(byId("stage-title"), stage ? `${stage.path} · ${stage.kind}` : "No stages");
    this.#fields = named(["enabled", ...(stage?.params ?? [])]).map(
      ([label, variable]) => new Field(variable, { label }),
    );
    byId("stage-fields").replaceChildren(...this.#fields.map(({ root }) => root));

    const list = byId("stage-results");
    list.replaceChildren();
    this.#readings = named([...(stage?.results ?? []), ...COUNTERS]).map(([name, { path, description = "" }]) => {
      const cell = element("dd");
      list.append(element("dt", { title: description }, name), cell);
      return { path, cell };
    });
  }

  update(values: Values): void {
    for (const field of this.#fields) field.update(values);
    for (const { path, cell } of this.#readings) setText(cell, formatNumber(values[path]));
  }
}
