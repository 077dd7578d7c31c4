import type { MethodInfo, NodeModel, ValuesMessage, VariableInfo } from "../protocol.js";
import { element } from "./dom.js";
import { Field } from "./field.js";
import { keep } from "./memory.js";
import { MethodForm } from "./method-form.js";

/** A field for each variable, and a form for each method. */
export class NodeForms {
  readonly root: HTMLElement;
  readonly #fields: Field[];

  constructor(variables: VariableInfo[], methods: MethodInfo[]) {
    this.#fields = variables.map((variable) => new Field(variable, { label: variable.path }));
    const fields = element("div", { className: "fields" }, ...this.#fields.map(({ root }) => root));
    const forms = methods.map((method) => new MethodForm(method, method.path).root);
    this.root = element("fieldset", { className: "commands", disabled: true }, fields, ...forms);
  }

  update(update: ValuesMessage): void {
    for (const field of this.#fields) field.update(update);
  }
}

function groupOf({ path }: { path: string }): string {
  return path.includes(".") ? path.split(".")[0] : "Commands";
}

/** All of a server's nodes, at the end of the page, in a fold for each group of paths. */
export class NodeFolds {
  #folds: { fold: HTMLDetailsElement; forms: NodeForms }[] = [];

  build({ variables, methods }: NodeModel): void {
    for (const { fold } of this.#folds) fold.remove();
    this.#folds = [...new Set([...variables, ...methods].map(groupOf))].map((group) => {
      const isInGroup = (node: { path: string }): boolean => groupOf(node) === group;
      const shown = variables.filter(isInGroup);
      const forms = new NodeForms(shown, methods.filter(isInGroup));
      const summary = element("summary", {}, group);
      const fold = element("details", { className: "nodes", open: shown.length > 0 }, summary, forms.root);
      keep(fold, `nodes-${group}`);
      return { fold, forms };
    });
    document.querySelector("main")?.append(...this.#folds.map(({ fold }) => fold));
  }

  update(update: ValuesMessage): void {
    for (const { fold, forms } of this.#folds) if (fold.open) forms.update(update);
  }
}
