import type { Model } from "../../protocol.js";
import type { Update } from "../connection.js";
import { byId } from "../dom.js";
import { Field } from "../field.js";
import { MethodForm } from "./method-form.js";

/** The variables and methods of a user's namespace file. Those under `ctrl` are with the camera's. */
export class UserNodesPanel {
  readonly #fold = byId<HTMLDetailsElement>("user-nodes");
  #fields: Field[] = [];

  build({ userPaths, variables, methods }: Model): void {
    const isUsers = ({ path }: { path: string }): boolean => userPaths.includes(path);
    const shown = variables.filter(isUsers).filter(({ path }) => !path.startsWith("ctrl."));
    this.#fields = shown.map((variable) => new Field(variable, { label: variable.path }));
    const forms = methods.filter(isUsers).map((method) => new MethodForm(method, method.path).root);
    byId("user-fields").replaceChildren(...this.#fields.map(({ root }) => root));
    byId("user-methods").replaceChildren(...forms);
    this.#fold.hidden = shown.length + forms.length === 0;
  }

  update(update: Update): void {
    if (this.#fold.open) for (const field of this.#fields) field.update(update);
  }
}
