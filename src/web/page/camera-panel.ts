import type { Model } from "../protocol.js";
import { call, onPress, write } from "./commands.js";
import type { Values } from "./connection.js";
import { byId, formatRate, setText } from "./dom.js";
import { Field, type FieldLook } from "./field.js";
import type { ChipWindow } from "./frame.js";

/** In the order of the form. A user's own `ctrl` nodes follow under their names. */
const LOOKS: Record<string, FieldLook> = {
  "ctrl.lrExpoTime": { label: "Exposure" },
  "ctrl.lrFrameRate": { label: "Frame rate" },
  "ctrl.nOpMode": { label: "Mode", names: { 1: "finite", 2: "continuous" } },
  "ctrl.nFrameTarget": { label: "Frame target" },
  "ctrl.nOffsetX": { label: "Offset x" },
  "ctrl.nOffsetY": { label: "Offset y" },
  "ctrl.nWidth": { label: "Width" },
  "ctrl.nHeight": { label: "Height" },
  "ctrl.nBinX": { label: "Binning x" },
  "ctrl.nBinY": { label: "Binning y" },
};

export function showState(state: string): void {
  setText(byId("state"), state);
  byId("state").dataset.state = state;
}

/** The camera's name and state, its commands, and the `ctrl` values. */
export class CameraPanel {
  #fields: Field[] = [];
  #values: Values = {};

  constructor() {
    onPress("start", () => call("Start"));
    onPress("stop", () => call("Stop"));
    onPress("reset", () => call("Reset"));
    onPress("apply", () => this.#apply());
    onPress("full-chip", () => {
      const [width, height] = [this.#values["stat.nChipWidth"], this.#values["stat.nChipHeight"]].map(Number);
      return this.setWindow({ offsetX: 0, offsetY: 0, width, height });
    });
  }

  build({ variables }: Model): void {
    const controls = new Map(variables.filter(({ path }) => path.startsWith("ctrl.")).map((each) => [each.path, each]));
    this.#fields = [...new Set([...Object.keys(LOOKS), ...controls.keys()])].flatMap((path) => {
      const variable = controls.get(path);
      return variable ? [new Field(variable, LOOKS[path] ?? { label: path.slice("ctrl.".length) })] : [];
    });
    byId("camera-fields").replaceChildren(...this.#fields.map(({ root }) => root));
  }

  update(values: Values): void {
    this.#values = values;
    const stat = (name: string): string => String(values[`stat.${name}`] ?? "");
    const name = stat("sCameraName") || "Camera";
    setText(byId("camera-name"), name);
    setText(document.querySelector("title") as HTMLElement, `${name} · Live view`);
    setText(byId("camera-model"), stat("sCameraModel"));
    showState(stat("sSubstate"));
    const counts = `${stat("nFrameCounter")} frames · ${stat("nSkippedFrames")} skipped · ${stat("nLostFrames")} lost`;
    setText(byId("totals"), `${formatRate(values["stat.lrFrameRate"])} · ${counts}`);
    setText(byId("system-error"), stat("sSystemErrorText"));
    byId("system-error").hidden = stat("sSystemErrorText") === "";
    const active = Object.keys(values).filter((path) => path.startsWith("alarms.") && /^PRIO_/.test(`${values[path]}`));
    const alarms = active.map((path) => path.slice("alarms.".length)).join(", ");
    setText(byId("alarms"), alarms && `Alarm: ${alarms}`);
    byId("alarms").title = alarms;
    for (const field of this.#fields) field.update(values);
  }

  async setWindow({ offsetX, offsetY, width, height }: ChipWindow): Promise<void> {
    await write({ "ctrl.nOffsetX": offsetX, "ctrl.nOffsetY": offsetY, "ctrl.nWidth": width, "ctrl.nHeight": height });
    await this.#apply();
  }

  async #apply(): Promise<void> {
    // The state on the page can be a fifth of a second old, and so from the middle of the previous restart.
    const [status] = await call("std.GetStatus");
    for (const method of String(status).endsWith(";Acquisition") ? ["Stop", "Start"] : ["Setup"]) await call(method);
  }
}
