import { byId } from "../../../web/page/dom.js";
import { NodeForms } from "../../../web/page/node-forms.js";
import type { Model, Update } from "../../site/protocol.js";

/** The variables and methods of a user's namespace file. Those under `ctrl` are with the camera's. */
export class UserNodesPanel {
  readonly #fold = byId("user-nodes", HTMLDetailsElement);
  #forms: NodeForms | undefined;

  build({ userPaths, variables, methods }: Model): void {
    const isUsers = ({ path }: { path: string }): boolean => userPaths.includes(path);
    const shown = variables.filter(isUsers).filter(({ path }) => !path.startsWith("ctrl."));
    this.#forms = new NodeForms(shown, methods.filter(isUsers));
    byId("user-forms").replaceChildren(this.#forms.root);
    this.#fold.hidden = shown.length === 0 && !methods.some(isUsers);
  }

  update(update: Update): void {
    if (this.#fold.open) this.#forms?.update(update);
  }
}
