import type { JsonValue, ValuesMessage, VariableInfo } from "../protocol.js";
import { attempt, write } from "./commands.js";
import { element, formatNumber, setText } from "./dom.js";

export interface FieldLook {
  label: string;
  /** Names for the values of a number that is really a choice. */
  names?: Record<number, string>;
}

function controlFor({ type, choices }: VariableInfo, { names }: FieldLook): HTMLInputElement | HTMLSelectElement {
  const options = names ? Object.entries(names) : choices?.map((choice) => [choice, choice]);
  if (options) return element("select", {}, ...options.map(([value, name]) => new Option(name, value)));
  if (type === "Boolean") return element("input", { type: "checkbox" });
  return element("input", { placeholder: "unset", autocomplete: "off", spellcheck: false });
}

function hintFor({ path, description, min, max }: VariableInfo): string {
  const range = [min === undefined ? "" : `from ${min}`, max === undefined ? "" : `up to ${max}`].join(" ").trim();
  return [description, range, path].filter(Boolean).join("\n");
}

/** A labelled control for one variable. It follows the server's value, except while it is being edited. */
export class Field {
  readonly root: HTMLElement;
  readonly #variable: VariableInfo;
  readonly #control: HTMLInputElement | HTMLSelectElement;
  readonly #remark = element("small");
  #isEdited = false;
  #writesUnderWay = 0;

  constructor(
    variable: VariableInfo,
    private readonly look: FieldLook,
  ) {
    this.#variable = variable;
    const control = controlFor(variable, look);
    this.#control = control;
    control.disabled = !variable.isWritable;
    const label = element("span", {}, variable.unit ? `${look.label} [${variable.unit}]` : look.label);
    this.root = element("label", { className: "field", title: hintFor(variable) }, label, control, this.#remark);
    this.root.addEventListener("input", () => (this.#isEdited = true));
    this.root.addEventListener("change", () => void this.#commit());
    this.root.addEventListener("focusout", () => {
      this.#isEdited = false;
      control.ariaInvalid = null;
    });
    this.root.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") this.#isEdited = false;
    });
  }

  get path(): string {
    return this.#variable.path;
  }

  /** `device` is what the device really has, and whether the node's value still waits for a command. */
  update({ values, unreadPaths }: ValuesMessage, device?: { inForce: JsonValue; isPending: boolean }): void {
    const { path, isWritable } = this.#variable;
    const value = values[path];
    const { inForce = value, isPending = false } = device ?? {};
    const isUnread = unreadPaths.includes(path);
    // A device may also have taken a value otherwise than it was asked.
    const differs = formatNumber(inForce, 6) !== formatNumber(value, 6);
    const inForceText = `${this.look.names?.[Number(inForce)] ?? formatNumber(inForce, 6)} in force`;
    setText(this.#remark, isUnread ? "not read" : isPending ? `pending; ${inForceText}` : differs ? inForceText : "");
    this.root.classList.toggle("pending", isPending || isUnread || this.#isEdited);
    if (this.#isEdited || this.#writesUnderWay > 0) return;
    const text = typeof value === "number" ? formatNumber(value, isWritable ? 10 : 7) : String(value ?? "");
    if (this.#control.type === "checkbox") this.#control.checked = value === true;
    else if (this.#control.value !== text) this.#control.value = text;
  }

  #read(): JsonValue {
    const { type, path } = this.#variable;
    const { value: text } = this.#control;
    if (this.#control.type === "checkbox") return this.#control.checked;
    if (type === "String") return text;
    if (text.trim() === "") return null;
    // JSON would send NaN as null, and so a slip of the finger would unset the parameter.
    if (!Number.isFinite(Number(text))) throw new Error(`${path}: "${text}" is not a number`);
    return Number(text);
  }

  async #commit(): Promise<void> {
    if (!this.#isEdited) return;
    this.#isEdited = false;
    this.#writesUnderWay++;
    const isTaken = await attempt(() => write({ [this.#variable.path]: this.#read() }));
    this.#writesUnderWay--;
    this.#control.ariaInvalid = String(!isTaken && document.activeElement === this.#control);
  }
}
