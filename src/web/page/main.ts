// Joins the parts of the page to the connection.
import type { Model } from "../protocol.js";
import { allowCommands, attempt, dismissRefusal } from "./commands.js";
import { ServerConnection, type Update } from "./connection.js";
import { byId } from "./dom.js";
import { ImageInput } from "./image/input.js";
import { Scene } from "./image/scene.js";
import { ImageView } from "./image/view.js";
import { keep } from "./memory.js";
import { ActionsPanel } from "./panels/actions.js";
import { AlarmBar } from "./panels/alarms.js";
import { CameraPanel } from "./panels/camera.js";
import { wireDevice } from "./panels/device.js";
import { Diagram } from "./panels/diagram.js";
import { CameraHeader } from "./panels/header.js";
import { RecordingPanel } from "./panels/recording.js";
import { wireSetups } from "./panels/setups.js";
import { UserNodesPanel } from "./panels/user-nodes.js";
import { GuidingPlots } from "./plots/guiding.js";
import { ResultPlots } from "./plots/results.js";
import { Sections } from "./plots/sections.js";

/** A part of the page that follows the server. */
interface Part {
  /** After each connect, and again after a Reset. */
  build?(model: Model): void;
  update(update: Update): void;
  /** The connection is lost. */
  interrupt?(): void;
}

for (const fold of Array.from(document.querySelectorAll("details"))) keep(fold);
keep(byId<HTMLInputElement>("red-light"));

const scene = new Scene(() => {
  image.clear(scene.stage ? "No frame yet" : "No pipeline has a live publisher");
  connection.ask();
});
const image = new ImageView(scene, () => {
  guiding.showProfile(image.frame);
  sections.show(image.frame, image.pinned);
  connection.ask();
});
const [camera, guiding, sections] = [new CameraPanel(), new GuidingPlots(scene), new Sections(() => image.draw())];
const parts: Part[] = [
  ...[scene, image, new CameraHeader(), new AlarmBar(), camera, new ActionsPanel(), new RecordingPanel()],
  ...[new UserNodesPanel(), new Diagram(), guiding, new ResultPlots()],
];

function showConnected(isConnected: boolean): void {
  byId("connection-lost").hidden = isConnected;
  document.body.classList.toggle("offline", !isConnected);
}

const connection: ServerConnection = new ServerConnection({
  onModel(model) {
    for (const part of parts) part.build?.(model);
    byId("observer").hidden = model.role !== "observer";
    allowCommands(model.role === "operator");
    showConnected(true);
  },
  onUpdate(update) {
    for (const part of parts) part.update(update);
  },
  onFrame(frame) {
    if (frame.stage === scene.slopesStage) scene.slopes = frame;
    if (frame.stage === scene.stage) image.show(frame);
    else image.draw();
  },
  onLost() {
    allowCommands(false);
    showConnected(false);
    for (const part of parts) part.interrupt?.();
  },
  wish() {
    const exact = [...sections.regionsOf(image.frame, image.pinned), ...guiding.regions];
    return scene.stage ? { want: scene.stage, also: scene.slopesStage, view: image.viewRequest(exact) } : undefined;
  },
});

new ImageInput(image, {
  onWindow: (chosen) => void attempt(() => camera.setWindow(chosen)),
  onClick: (point) => void attempt(() => image.chooseStar(point)),
});
wireSetups();
wireDevice();
byId("dismiss").addEventListener("click", dismissRefusal);
void connection.open();
