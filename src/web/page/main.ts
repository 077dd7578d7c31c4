// Joins the parts of the page to the connection.
import type { Model } from "../protocol.js";
import { CameraPanel, showState } from "./camera-panel.js";
import { allowCommands, attempt, dismissRefusal } from "./commands.js";
import { Connection, type Update } from "./connection.js";
import { Diagram } from "./diagram.js";
import { byId, setOptions } from "./dom.js";
import { ImageInput } from "./image-input.js";
import { ImageView } from "./image-view.js";
import { Plots } from "./plots.js";
import { showRecording, wireRecording } from "./recording-panel.js";

const RED_LIGHT_KEY = "fgf-red-light";

const camera = new CameraPanel();
const diagram = new Diagram();
const plots = new Plots();
const image = new ImageView();
const source = byId<HTMLSelectElement>("source");
const connection = new Connection({ onModel, onUpdate, onLost, onFrame: (frame) => image.show(frame) });

function showConnected(isConnected: boolean): void {
  byId("connection-lost").hidden = isConnected;
  document.body.classList.toggle("offline", !isConnected);
}

function watchSource(): void {
  image.clear(source.value ? "No frame yet" : "No pipeline has a live publisher");
  byId<HTMLAnchorElement>("snapshot").search = new URLSearchParams({ stage: source.value }).toString();
  connection.watch(source.value);
}

function onModel(model: Model): void {
  for (const part of [camera, diagram, plots]) part.build(model);
  const livePaths = model.pipelines.flatMap(({ stages }) =>
    stages.filter(({ isLive }) => isLive).map(({ path }) => path),
  );
  setOptions(source, livePaths);
  source.hidden = livePaths.length < 2;
  byId("observer").hidden = model.role !== "observer";
  allowCommands(model.role === "operator");
  showConnected(true);
  watchSource();
}

function onUpdate(update: Update): void {
  camera.update(update.values);
  diagram.update(update);
  plots.update(update);
  showRecording(update.recording);
}

function onLost(): void {
  allowCommands(false);
  showConnected(false);
  showState("Offline");
  plots.interrupt();
}

new ImageInput(image, (chosen) => void attempt(() => camera.setWindow(chosen)));
wireRecording();
source.addEventListener("change", watchSource);
byId("dismiss").addEventListener("click", dismissRefusal);
void connection.open();

const redLight = byId<HTMLInputElement>("red-light");
redLight.checked = localStorage.getItem(RED_LIGHT_KEY) === "true";
redLight.addEventListener("change", () => localStorage.setItem(RED_LIGHT_KEY, String(redLight.checked)));
