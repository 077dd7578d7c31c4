import { CONTINUOUS_MODE, FINITE_MODE } from "../../../base/protocol/op-modes.js";
import { ask, call, onPress, write } from "../../../web/page/commands.js";
import { byId } from "../../../web/page/dom.js";
import { Field, type FieldLook } from "../../../web/page/field.js";
import type { Model, Update } from "../../site/protocol.js";
import type { ChipWindow } from "../image/frame.js";

/** In the order of the form. A user's own `ctrl` nodes follow under their names. */
const LOOKS: Record<string, FieldLook> = {
  "ctrl.lrExpoTime": { label: "Exposure" },
  "ctrl.lrFrameRate": { label: "Frame rate" },
  "ctrl.nOpMode": { label: "Mode", names: { [FINITE_MODE]: "finite", [CONTINUOUS_MODE]: "continuous" } },
  "ctrl.nFrameTarget": { label: "Frame target" },
  "ctrl.nOffsetX": { label: "Offset x" },
  "ctrl.nOffsetY": { label: "Offset y" },
  "ctrl.nWidth": { label: "Width" },
  "ctrl.nHeight": { label: "Height" },
  "ctrl.nBinX": { label: "Binning x" },
  "ctrl.nBinY": { label: "Binning y" },
};

/** The camera's commands, and the `ctrl` values. */
export class CameraPanel {
  #fields: Field[] = [];
  #latest: Update | undefined;

  constructor() {
    onPress("start", () => call("Start"));
    onPress("stop", () => call("Stop"));
    onPress("reset", () => this.#reset());
    onPress("apply", () => this.#apply());
    onPress("full-chip", () => {
      const [width, height] = ["stat.nChipWidth", "stat.nChipHeight"].map((path) => Number(this.#latest?.values[path]));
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

  update(update: Update): void {
    this.#latest = update;
    for (const field of this.#fields) field.update(update, update.camera.controls[field.path]);
    const isPending = Object.values(update.camera.controls).some((control) => control.isPending);
    for (const id of ["apply", "camera"]) byId(id).classList.toggle("pending", isPending);
  }

  async setWindow({ offsetX, offsetY, width, height }: ChipWindow): Promise<void> {
    await write({ "ctrl.nOffsetX": offsetX, "ctrl.nOffsetY": offsetY, "ctrl.nWidth": width, "ctrl.nHeight": height });
    await this.#apply();
  }

  async #reset(): Promise<void> {
    const ending = this.#latest?.recording?.status === "Active" ? "ends the recording that is running, " : "";
    const question = `Reset ${ending}stops the camera, and takes every value back to the configuration's.`;
    if (await ask(question, "Reset")) await call("Reset");
  }

  async #apply(): Promise<void> {
    // The state on the page can be a fifth of a second old, and so from the middle of the previous restart.
    const [status] = await call("std.GetStatus");
    for (const method of String(status).endsWith(";Acquisition") ? ["Stop", "Start"] : ["Setup"]) await call(method);
  }
}
