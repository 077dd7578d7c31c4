import { byId, formatRate, setText } from "../../../web/page/dom.js";
import type { Heading } from "../../../web/page/shell.js";
import type { Update } from "../../site/protocol.js";
import { formatAge, Pulse } from "../freshness.js";

/** The camera's name, state and totals, above the page. */
export class CameraHeader {
  readonly #pulse = new Pulse();
  /** When frames were last not due. A start gets its time from there. */
  #restedSeconds = 0;

  /** Shows the totals, and gives the rest for the shell to show. */
  update(update: Update): Heading {
    const { values, camera, timeSeconds } = update;
    const stat = (name: string): string => String(values[`stat.${name}`] ?? "");
    this.#pulse.update(values["stat.nTotalFrameCounter"], update);
    if (!camera.areFramesDue) this.#restedSeconds = timeSeconds;
    const quietSeconds = timeSeconds - Math.max(camera.lastFrameSeconds, this.#restedSeconds);
    const isQuiet = this.#pulse.isOverdue(quietSeconds);

    const counts = `${stat("nFrameCounter")} frames · ${stat("nSkippedFrames")} skipped · ${stat("nLostFrames")} lost`;
    setText(byId("totals"), `${formatRate(isQuiet ? 0 : values["stat.lrFrameRate"])} · ${counts}`);
    setText(byId("camera-model"), stat("sCameraModel"));

    const name = stat("sCameraName") || "Camera";
    const silence = quietSeconds > 1e9 ? "No frame yet" : `No frames for ${formatAge(quietSeconds)}`;
    if (isQuiet) return { name, state: camera.isTriggered ? "Waiting for a trigger" : silence, look: "Quiet" };
    if (stat("sSubstate") === "Acquisition" && !camera.areFramesDue) return { name, state: "Waiting", look: "Quiet" };
    return { name, state: stat("sSubstate") };
  }
}
