// Joins the camera's panels to the shell.

import { attempt } from "../../web/page/commands.js";
import type { ServerConnection } from "../../web/page/connection.js";
import { byId } from "../../web/page/dom.js";
import { startShell } from "../../web/page/shell.js";
import type { Model, Update, ViewerMessage } from "../site/protocol.js";
import { decodeFrame } from "./image/frame.js";
import { ImageInput } from "./image/input.js";
import { Scene } from "./image/scene.js";
import { ImageView } from "./image/view.js";
import { ActionsPanel } from "./panels/actions.js";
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

// Over the image they move nothing when they come and go.
byId("picture").append(byId("notices"));

const scene = new Scene(() => {
  image.clear(scene.stage ? "No frame yet" : "No pipeline has a live publisher");
  connection.ask();
});
const image = new ImageView(scene, () => {
  guiding.showProfile(image.frame);
  sections.show(image.frame, image.pinned);
  connection.ask();
});
const header = new CameraHeader();
const camera = new CameraPanel();
const guiding = new GuidingPlots(scene);
const sections = new Sections(() => image.draw());

const connection: ServerConnection<Model, Update> = startShell<Model, Update>({
  parts: [
    ...[scene, image, camera, new ActionsPanel(), new RecordingPanel()],
    ...[new UserNodesPanel(), new Diagram(), guiding, new ResultPlots()],
  ],
  headingOf: (update) => header.update(update),
  onBinary(data) {
    const frame = decodeFrame(data);
    if (frame.stage === scene.slopesStage) scene.slopes = frame;
    if (frame.stage === scene.stage) image.show(frame);
    else image.draw();
  },
  wish(): ViewerMessage | undefined {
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
