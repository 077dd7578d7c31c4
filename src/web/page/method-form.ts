import type { JsonValue, MethodInfo } from "../protocol.js";
import { ask, attempt, call } from "./commands.js";
import { element, setText } from "./dom.js";

/** A slip of the finger must not do these. */
const QUESTIONS = new Map([
  ["std.Exit", "Exit ends the server. This page cannot start it again."],
  ["std.Reset", "Reset ends the server's work, and reads its configuration again."],
]);

/** A button for a method, with a control for each of its inputs and a line for what it answers. */
export class MethodForm {
  readonly root: HTMLFormElement;
  readonly answer = element("output", { className: "quiet" });

  constructor({ path, description = "", inputs, outputs }: MethodInfo, label: string) {
    const controls = inputs.map(({ type, fallback }) =>
      type === "Boolean"
        ? element("input", { type: "checkbox", checked: fallback === true })
        : element("input", {
            value: String(fallback ?? ""),
            autocomplete: "off",
            required: fallback === undefined && type !== "String",
          }),
    );
    const fields = inputs.map(({ name, description: title = "" }, index) =>
      element("label", { className: "field", title }, element("span", {}, name), controls[index]),
    );
    const row = element("div", { className: "row" }, element("button", { title: description }, label), ...fields);
    this.root = element("form", { className: "method", ariaLabel: path }, row, this.answer);
    // The server parses a text into the input's type, and says what is wrong with it.
    const read = ({ type, checked, value }: HTMLInputElement, index: number): JsonValue =>
      type === "checkbox" ? checked : value.trim() === "" && inputs[index].type !== "String" ? null : value;
    this.root.addEventListener("submit", (event) => {
      event.preventDefault();
      setText(this.answer, "");
      void attempt(async () => {
        const question = QUESTIONS.get(path);
        if (question && !(await ask(question, label))) return;
        const answers = await call(path, ...controls.map(read));
        const named = answers.map((answer, index) =>
          outputs[index] === "result" ? answer : `${outputs[index]}: ${answer}`,
        );
        setText(this.answer, named.join(", ") || "Done");
      });
    });
  }
}
