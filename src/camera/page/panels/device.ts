// The camera's own parameters. Reading them all stalls a camera, so that happens only when the user asks.

import { attempt, call, onPress } from "../../../web/page/commands.js";
import { byId, element, formatTime, setText } from "../../../web/page/dom.js";
import type { JsonValue } from "../../../web/protocol.js";

const MAX_SHOWN = 100;

interface Parameter {
  name: string;
  value?: JsonValue;
  writable?: boolean;
  description?: string;
}

function fieldOf(parameter: Parameter): HTMLElement {
  const { name, writable, description = "" } = parameter;
  const input = element("input", {
    value: String(parameter.value ?? ""),
    disabled: writable === false,
    autocomplete: "off",
  });
  input.addEventListener("change", async () => {
    const isTaken = await attempt(() => call("device.Write", name, input.value));
    // A camera may round a value. One that cannot be read, such as a command's, is not shown as if it had been.
    const [value] = await call("device.Read", name).catch(() => [isTaken ? undefined : parameter.value]);
    parameter.value = value;
    input.value = String(value ?? "");
  });
  return element("label", { className: "field", title: description }, element("span", {}, name), input);
}

export function wireDevice(): void {
  const search = byId("device-search", HTMLInputElement);
  let listing: { parameters: Parameter[]; timeSeconds: number } | undefined;
  const show = (): void => {
    if (!listing) return;
    const words = search.value.toLowerCase().split(/\s+/);
    const matching = listing.parameters.filter(({ name, description }) =>
      words.every((word) => `${name} ${description ?? ""}`.toLowerCase().includes(word)),
    );
    const shown = matching.slice(0, MAX_SHOWN);
    byId("device-list").replaceChildren(...shown.map(fieldOf));
    setText(
      byId("device-note"),
      `${shown.length} of ${listing.parameters.length}, as read at ${formatTime(listing.timeSeconds)}`,
    );
  };
  search.addEventListener("input", show);
  onPress("device-read", async () => {
    listing = { parameters: JSON.parse(String((await call("device.List"))[0])), timeSeconds: Date.now() / 1000 };
    show();
  });
}
