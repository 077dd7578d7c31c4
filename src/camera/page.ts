import { now } from "../base/clock.js";
import type { StageGroup } from "../engine/main/stage-group.js";
import { type PublisherSpec, type StageSpec, stagesOf } from "../engine/shared/spec.js";
import type ViewerRole from "../engine/worker/roles/viewer-role.js";
import type { HttpBackend } from "../service/http-backend.js";
import { LiveView, type LiveViewSource } from "../web/live-view.js";
import type { Model, NodeModel, ServerMessage, StageInfo, StageLayouts } from "../web/protocol.js";
import type { Controller } from "./controller.js";
import { cameraStatusOf, layoutsOf } from "./page-status.js";

/** Feeds the live view with the camera's pipelines, values and frames. */
export class CameraPage implements LiveViewSource {
  readonly site: LiveView = new LiveView(this);
  readonly #snapshots = new WeakMap<StageGroup, Promise<Buffer | undefined>>();
  #watched: ReadonlySet<string> = new Set();
  #layouts: StageLayouts | undefined;

  constructor(
    private readonly app: Controller,
    private readonly backend: HttpBackend,
  ) {
    const { viewers } = this.site;
    app.on("view", (stage, frame) => {
      viewers.offer(stage, Buffer.from(frame));
      this.#tellLiveStages(stage);
    });
    app.on("settings", () => viewers.announceModel());
    app.on("initialised", () => {
      viewers.announceModel();
      this.#tellLiveStages();
    });
  }

  model(): Omit<Model, keyof NodeModel> {
    const { engine, namespace } = this.app.settings;
    return {
      pipelines: engine.pipelines.map((pipeline) => ({
        name: pipeline.name,
        stages: stagesOf(pipeline).map((stage) => this.#describeStage(stage)),
      })),
      userPaths: namespace.nodes.flatMap(({ path }) => (namespace.standardNodes.has(path) ? [] : path)),
    };
  }

  values(): ServerMessage {
    const status = this.app.recorder.latestStatus;
    // Working them out takes a turn, so each message has those of the one before.
    layoutsOf(this.app.engine).then(
      (layouts) => (this.#layouts = layouts),
      () => (this.#layouts = undefined),
    );
    return {
      kind: "values",
      timeSeconds: now().unixSeconds,
      values: this.backend.sampleValues(),
      unreadPaths: this.backend.unreadPaths,
      alarms: this.backend.retainedAlarms,
      camera: cameraStatusOf(this.app),
      layouts: this.#layouts,
      recording: status && { ...status, dpFiles: status.dpFiles.slice(-1) },
    };
  }

  get serverId(): string {
    return this.app.settings.serverId;
  }

  get dataRoot(): string {
    return this.app.settings.dataRoot;
  }

  async newestFrame(stage: string | undefined): Promise<Buffer | undefined> {
    const group = this.#liveGroups.find(({ plan }) => stage === undefined || plan.stages[0].path === stage);
    if (!group) return undefined;
    // Requests that come together share one copy of the frame.
    const pending =
      this.#snapshots.get(group) ??
      group.roles[0]
        .as<ViewerRole>()
        .call("snapshot")
        .then((message) => message && Buffer.from(message));
    this.#snapshots.set(group, pending);
    return pending.catch(() => undefined).finally(() => this.#snapshots.delete(group));
  }

  watch(stages: ReadonlySet<string>): void {
    this.#watched = stages;
    this.#tellLiveStages();
  }

  get #liveGroups(): StageGroup[] {
    const groups = this.app.state === "initialising" ? [] : (this.app.engine?.groups ?? []);
    return groups.filter(({ plan }) => (plan.stages[0] as PublisherSpec).isLive);
  }

  /** Tells each live stage, or only the one named, whether it is watched. That also lets it send its next frame. */
  #tellLiveStages(only?: string): void {
    for (const { plan, roles } of this.#liveGroups) {
      const [{ path }] = plan.stages;
      if (only && only !== path) continue;
      roles[0]
        .as<ViewerRole>()
        .call("watch", this.#watched.has(path))
        .catch(() => {});
    }
  }

  #describeStage(stage: StageSpec): StageInfo {
    const { path, name, kind, isLive = false, isRecording = false } = stage as PublisherSpec;
    const { params = {}, results = {}, actions = {}, view } = this.app.settings.declarations.get(path) ?? {};
    const queueSize = this.app.engine?.groupBeginningWith(stage)?.capacity ?? 0;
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
