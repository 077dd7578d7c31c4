// A camera has one TriggerMode for each value of its TriggerSelector, and shows only that of the selected one.
import type { Features } from "./features.js";

const SELECTOR = "TriggerSelector";
const MODE = "TriggerMode";
/** These triggers begin or end a run of frames, within which the camera keeps its own rate. */
const OF_SEVERAL_FRAMES = /^(Acquisition|FrameBurst)/;

/** Runs `visit` with each trigger selected in turn, or once with "" on a camera that has no selector. */
function forEachTrigger(features: Features, visit: (trigger: string) => void): void {
  if (!features.isWritable(SELECTOR)) {
    visit("");
    return;
  }
  const selected = features.read(SELECTOR);
  try {
    for (const trigger of features.entries(SELECTOR)) {
      features.write(SELECTOR, trigger);
      visit(trigger);
    }
  } finally {
    features.write(SELECTOR, selected);
  }
}

function isOn(features: Features): boolean {
  return features.has(MODE) && features.read(MODE) === "On";
}

export function triggersThatAreOn(features: Features): string[] {
  const triggers: string[] = [];
  forEachTrigger(features, (trigger) => isOn(features) && triggers.push(trigger));
  return triggers;
}

/** Whether each frame waits for a trigger. A camera without FrameStart uses another trigger for that. */
export function isTriggeredByFrame(features: Features): boolean {
  const hasFrameStart = features.entries(SELECTOR).includes("FrameStart");
  return triggersThatAreOn(features).some((trigger) => !hasFrameStart || !OF_SEVERAL_FRAMES.test(trigger));
}

/** Runs a call of Aravis that switches every trigger off and moves the selector, and then undoes both. */
export function keepingTriggers(features: Features, action: () => void): void {
  const wereOn = triggersThatAreOn(features);
  const selected = features.isWritable(SELECTOR) && features.read(SELECTOR);
  try {
    action();
  } finally {
    if (selected) features.write(SELECTOR, selected);
    if (wereOn.length > 0)
      forEachTrigger(features, (trigger) => wereOn.includes(trigger) && !isOn(features) && features.write(MODE, "On"));
  }
}
