import { readFile } from "node:fs/promises";
import type { IncomingHttpHeaders } from "node:http";
import { createRequire } from "node:module";
import { timeInName } from "../../base/input/names.js";
import { packagePath } from "../../base/package.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { decodeFrame } from "../../frames/frame-message.js";
import type { Page, Reply, Site, Viewer } from "../../web/backend.js";
import { attachment, HttpError } from "../../web/backend.js";
import type { NodeModel, ValuesMessage } from "../../web/protocol.js";
import { RecordingRoutes } from "../../web/recordings.js";
import { fileReply } from "../../web/shell.js";
import type { Needs } from "../core.js";
import type { Recorder } from "../recording/recorder.js";
import type { FrameSource } from "./frame-feed.js";
import { FrameFeed } from "./frame-feed.js";
import type { Model, StageInfo, StageLayouts, Update } from "./protocol.js";
import { snapshotOf } from "./snapshot.js";
import type { StatusSource } from "./status.js";
import { cameraStatusOf, layoutsOf } from "./status.js";

const VENDOR: Record<string, string> = {
  "/vendor/uplot.js": "uplot/dist/uPlot.iife.min.js",
  "/vendor/uplot.css": "uplot/dist/uPlot.min.css",
};
/** The modules outside its own folder that the page imports. */
const SHARED_FILES = ["/src/base/geometry.js", "/src/base/protocol/op-modes.js"];
const PAGE = "src/camera/page";
const STYLES = ["layout.css", "image/image.css", "panels/panels.css", "panels/pipelines.css"];

/** What a camera adds to the shell: its panels, pipelines, frames and recordings. */
export class CameraSite implements Site, FrameSource {
  readonly #feed = new FrameFeed(this);
  readonly #recordings: RecordingRoutes;
  readonly #snapshots = new WeakMap<StageGroup, Promise<Buffer | undefined>>();
  #watched: ReadonlySet<string> = new Set();
  #layouts: StageLayouts | undefined;

  constructor(
    private readonly camera: StatusSource & Needs<"state" | "on">,
    private readonly recorder: Pick<Recorder, "latestStatus" | "reportedFiles">,
  ) {
    this.#recordings = new RecordingRoutes({
      dataRoot: () => camera.settings.dataRoot,
      kinds: () =>
        camera.settings.engine.pipelines.flatMap(({ publishers }) =>
          publishers.flatMap(({ fileKind }) => fileKind ?? []),
        ),
      reportedFiles: () => recorder.reportedFiles(),
    });
    camera.on("view", (stage, frame) => {
      this.#feed.offer(stage, Buffer.from(frame));
      this.#tellLiveStages(stage);
    });
    camera.on("settings", () => this.#feed.announceModel());
    camera.on("initialised", () => {
      this.#feed.announceModel();
      this.#tellLiveStages();
    });
  }

  async page(): Promise<Page> {
    const read = (name: string): Promise<string> => readFile(packagePath("dist", PAGE, name), "utf8");
    const styles = ["vendor/uplot.css", ...STYLES.map((name) => `${PAGE}/${name}`)];
    const header = await read("header.html");
    return { title: "Live view", script: `${PAGE}/main.js`, styles, header, main: await read("main.html") };
  }

  async get(url: URL, headers: IncomingHttpHeaders): Promise<Reply | undefined> {
    const path = url.pathname;
    if (Object.hasOwn(VENDOR, path)) return fileReply(createRequire(import.meta.url).resolve(VENDOR[path]));
    if (SHARED_FILES.includes(path)) return fileReply(packagePath("dist", path));
    if (path === "/api/snapshot.fits") return this.#snapshot(url.searchParams.get("stage") ?? undefined);
    return this.#recordings.get(url, headers);
  }

  onViewer(viewer: Viewer): void {
    this.#feed.add(viewer);
  }

  model(): Omit<Model, keyof NodeModel> {
    const { engine, namespace } = this.camera.settings;
    return {
      pipelines: engine.pipelines.map((pipeline) => ({
        name: pipeline.name,
        stages: stagesOf(pipeline).map((stage) => this.#describeStage(stage)),
      })),
      userPaths: namespace.nodes.flatMap(({ path }) => (namespace.standardNodes.has(path) ? [] : path)),
    };
  }

  values(): Omit<Update, keyof ValuesMessage> {
    const status = this.recorder.latestStatus;
    // Working them out takes a turn, so each message has those of the one before.
    layoutsOf(this.camera.engine).then(
      (layouts) => (this.#layouts = layouts),
      () => (this.#layouts = undefined),
    );
    return {
      camera: cameraStatusOf(this.camera),
      layouts: this.#layouts,
      recording: status && { ...status, dpFiles: status.dpFiles.slice(-1) },
    };
  }

  async newestFrame(stage: string | undefined): Promise<Buffer | undefined> {
    const group = this.#groups.find(
      ({ plan, viewer }) => viewer && (stage ?? plan.stages[0].path) === plan.stages[0].path,
    );
    if (!group?.viewer) return undefined;
    // Requests that come together share one copy of the frame.
    const pending =
      this.#snapshots.get(group) ?? group.viewer.call("snapshot").then((message) => message && Buffer.from(message));
    this.#snapshots.set(group, pending);
    return pending.catch(() => undefined).finally(() => this.#snapshots.delete(group));
  }

  watch(stages: ReadonlySet<string>): void {
    this.#watched = stages;
    this.#tellLiveStages();
  }

  async #snapshot(stage: string | undefined): Promise<Reply> {
    const frame = await this.newestFrame(stage);
    if (!frame)
      throw new HttpError(404, stage ? `no frame has come to a live stage ${stage}` : "no frame has come yet");
    const name = `${this.camera.settings.serverId}_${timeInName(decodeFrame(frame).header.timeSeconds)}.fits`;
    return { type: "image/fits", body: snapshotOf(frame), headers: attachment(name) };
  }

  get #groups(): StageGroup[] {
    return this.camera.state === "initialising" ? [] : (this.camera.engine?.groups ?? []);
  }

  /** Tells each live stage, or only the one named, whether it is watched. That also lets it send its next frame. */
  #tellLiveStages(only?: string): void {
    for (const { plan, viewer } of this.#groups) {
      const [{ path }] = plan.stages;
      if (!only || only === path) viewer?.call("watch", this.#watched.has(path)).catch(() => {});
    }
  }

  #describeStage(stage: StageSpec): StageInfo {
    const { path, name, kind } = stage;
    const isLive = stage.kind === "publisher" && stage.isLive;
    const isRecording = stage.kind === "publisher" && stage.isRecording;
    const { params = {}, results = {}, actions = {}, view } = this.camera.settings.declarations.get(path) ?? {};
    const queueSize = this.camera.engine?.groupBeginningWith(stage)?.capacity ?? 0;
    return {
      path,
      name,
      kind,
      params: Object.keys(params),
      results: Object.keys(results),
      actions: Object.keys(actions),
      view,
      queueSize,
      isLive,
      isRecording,
    };
  }
}
