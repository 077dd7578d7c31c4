// What the browser keeps of the page from one visit to the next.

type Control = HTMLInputElement | HTMLSelectElement | HTMLDetailsElement;

/** A browser may refuse its storage, and the page then only forgets. */
export function recall(key: string): string | undefined {
  try {
    return localStorage.getItem(`fgf-${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(`fgf-${key}`, value);
  } catch {}
}

function propertyOf(control: Control): "open" | "checked" | "value" {
  return control instanceof HTMLDetailsElement ? "open" : control.type === "checkbox" ? "checked" : "value";
}

/** Gives the control the value that it had last, if that is still among its choices. Returns whether it has. */
export function restore(control: Control, key = control.id): boolean {
  const text = recall(key);
  const property = propertyOf(control);
  const isChoice =
    !(control instanceof HTMLSelectElement) || Array.from(control.options).some(({ value }) => value === text);
  if (text === undefined || !isChoice) return false;
  Reflect.set(control, property, property === "value" ? text : text === "true");
  return true;
}

/** Restores the control, and remembers what the user does to it. */
export function keep(control: Control, key = control.id): void {
  restore(control, key);
  const save = (): void => remember(key, String(Reflect.get(control, propertyOf(control))));
  // A fold also reports the changes that the page itself makes, and only a click is the user's.
  if (control instanceof HTMLDetailsElement)
    control.querySelector("summary")?.addEventListener("click", () => setTimeout(save));
  else control.addEventListener("input", save);
}
