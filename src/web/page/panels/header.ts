import type { Update } from "../connection.js";
import { byId, formatRate, setText } from "../dom.js";
import { formatAge, Pulse } from "../freshness.js";

function showState(text: string, look = text): void {
  setText(byId("state"), text);
  byId("state").dataset.state = look;
}

/** The camera's name, state and totals, above the page and in the tab's title. */
export class CameraHeader {
  readonly #pulse = new Pulse();
  #name = "Camera";
  /** When frames were last not due. A start gets its time from there. */
  #restedSeconds = 0;

  update(update: Update): void {
    const { values, camera, alarms, timeSeconds } = update;
    const stat = (name: string): string => String(values[`stat.${name}`] ?? "");
    this.#name = stat("sCameraName") || "Camera";
    setText(byId("camera-name"), this.#name);
    setText(byId("camera-model"), stat("sCameraModel"));
    const counts = `${stat("nFrameCounter")} frames · ${stat("nSkippedFrames")} skipped · ${stat("nLostFrames")} lost`;
    setText(byId("system-error"), stat("sSystemErrorText"));
    byId("system-error").hidden = stat("sSystemErrorText") === "";

    this.#pulse.update(values["stat.nTotalFrameCounter"], update);
    if (!camera.areFramesDue) this.#restedSeconds = timeSeconds;
    const quietSeconds = timeSeconds - Math.max(camera.lastFrameSeconds, this.#restedSeconds);
    const isQuiet = this.#pulse.isOverdue(quietSeconds);
    const silence = quietSeconds > 1e9 ? "No frame yet" : `No frames for ${formatAge(quietSeconds)}`;
    if (isQuiet) showState(camera.isTriggered ? "Waiting for a trigger" : silence, "Quiet");
    else if (stat("sSubstate") === "Acquisition" && !camera.areFramesDue) showState("Waiting", "Quiet");
    else showState(stat("sSubstate"));
    setText(byId("totals"), `${formatRate(isQuiet ? 0 : values["stat.lrFrameRate"])} · ${counts}`);

    const [first] = alarms.first.filter(({ shelvedUntil }) => shelvedUntil === 0);
    const mark = first && `⚠ ${first.name}${alarms.count > 1 ? ` and ${alarms.count - 1} more` : ""}`;
    this.#showTitle(mark);
  }

  interrupt(): void {
    showState("Offline");
    this.#showTitle("⚠ Offline");
  }

  #showTitle(mark: string | undefined): void {
    setText(
      document.querySelector("title") as HTMLElement,
      [mark, this.#name, "Live view"].filter(Boolean).join(" · "),
    );
  }
}
