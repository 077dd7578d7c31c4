// Writes and calls, and the notice that says why one was refused.
import type { CallRequest, JsonValue, WriteRequest } from "../protocol.js";
import { byId, element } from "./dom.js";

let lastWrite: Promise<unknown> = Promise.resolve();

async function post(url: string, request: WriteRequest | CallRequest): Promise<JsonValue[]> {
  const options = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(request) };
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server did not answer.");
  });
  const answer: { error?: string; outputs?: JsonValue[] } = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `The server answered with the status ${response.status}.`);
  return answer.outputs ?? [];
}

export function write(values: WriteRequest["values"]): Promise<unknown> {
  const written = lastWrite.then(() => post("api/write", { values }));
  lastWrite = written.catch(() => undefined);
  return written;
}

/** A click on Start also commits the field that it leaves, and must not overtake that write. */
export async function call(path: string, ...inputs: JsonValue[]): Promise<JsonValue[]> {
  await lastWrite;
  return post("api/call", { path, inputs });
}

export function dismissRefusal(): void {
  byId("refusal").hidden = true;
}

/** Does what the user asked for, and says whether it worked. A refusal stays up until the next attempt. */
export async function attempt(action: () => Promise<unknown>): Promise<boolean> {
  dismissRefusal();
  try {
    await action();
    return true;
  } catch (error) {
    byId("refusal-text").textContent = error instanceof Error ? error.message : String(error);
    byId("refusal").hidden = false;
    return false;
  }
}

export function onPress(id: string, action: () => Promise<unknown>): void {
  byId(id).addEventListener("click", () => void attempt(action));
}

export function button(label: string, action: () => Promise<unknown>): HTMLButtonElement {
  return element("button", { type: "button", onclick: () => void attempt(action) }, label);
}

/** Whether the user confirms. The focus begins on Cancel. */
export function ask(question: string, confirmation: string): Promise<boolean> {
  const dialog = byId("question", HTMLDialogElement);
  byId("question-text").textContent = question;
  byId("question-yes").textContent = confirmation;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }),
  );
}

export function allowCommands(isAllowed: boolean): void {
  for (const group of Array.from(document.querySelectorAll<HTMLFieldSetElement>("fieldset.commands"))) {
    group.disabled = !isAllowed;
  }
}
