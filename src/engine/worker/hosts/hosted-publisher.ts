import type { FrameLayout } from "../../../base/geometry.js";
import { geometryOf } from "../../../base/geometry.js";
import type { FrameShape } from "../../../base/pixels.js";
import { shapeOf } from "../../../base/pixels.js";
import type { Slot } from "../../../frames/slot.js";
import { warmUpHooksOf } from "../../../plugin/groups.js";
import type { PluginContext, Verdict } from "../../../plugin/plugin.js";
import type { Provenance } from "../../../plugin/provenance.js";
import type { Publisher, PublisherContext, WarmUpHooks } from "../../../plugin/publisher.js";
import type { PublisherEvent } from "../../shared/protocol.js";
import { earlierResultsOf, marksOf } from "../../shared/results.js";
import type { PublisherSpec } from "../../shared/spec.js";
import type { StageInput } from "../../shared/wiring.js";
import type { Host } from "./hosted-plugin.js";
import type { FrameHandler } from "./hosted-stage.js";
import { HostedStage } from "./hosted-stage.js";

/** What a publisher's context needs of its role. */
export interface PublisherHost {
  /** The results in the frame that is being published. */
  slotResults(): Float64Array | undefined;
  provenance(): Provenance;
  emit(event: PublisherEvent, transferred?: ArrayBuffer[]): void;
}

function contextOf(
  { serverId, dataRoot, queue, path }: PublisherSpec,
  { shapes, columns }: StageInput,
  { slotResults, provenance, emit }: PublisherHost,
): Omit<PublisherContext, keyof PluginContext> {
  const earlier = earlierResultsOf(columns, slotResults);
  const names = columns.flatMap(({ recipe, names }) => names.map((name) => [recipe, name] as const));
  const units = columns.flatMap((each) => each.units);
  return {
    ...shapes,
    comingFrames: [],
    results: earlier.byName,
    columns: { names, units, values: earlier.inOrder },
    server: { id: serverId, dataRoot },
    maySkip: queue.maySkip,
    recording: undefined,
    engine: {
      path,
      marks: () => marksOf(columns, slotResults()),
      show: (message) => emit({ kind: "view", message }, [message]),
      reportTransport: (name) => emit({ kind: "transport", name }),
    },
    ...{ resultValues: earlier.inOrder, resultUnits: units, provenance, dataRoot, serverId },
  };
}

/** A publisher inside its worker. One that checks its frames never gets a kind of frame that it has not accepted. */
export class HostedPublisher extends HostedStage<PublisherContext, Publisher> {
  readonly #publish: FrameHandler;
  readonly #warmUpHooks: WarmUpHooks | undefined;
  /** What `checkFrames` passed last. */
  #accepted: (FrameShape & { isImage: boolean }) | undefined;

  constructor(
    publisher: Publisher,
    host: Host,
    index: number,
    spec: PublisherSpec,
    input: StageInput,
    role: PublisherHost,
  ) {
    const publish: FrameHandler = (frame) => publisher.publish(frame, this.context);
    const publishIfAccepted: FrameHandler = (frame) =>
      this.#hasAccepted(frame) ? publish(frame) : this.#checkAndPublish(frame);
    super(
      publisher.checkFrames ? publishIfAccepted : publish,
      publisher,
      host,
      index,
      spec,
      contextOf(spec, input, role),
    );
    this.#publish = publish;
    this.#warmUpHooks = warmUpHooksOf(publisher);
  }

  override async checkFrames(frames: FrameLayout): Promise<void> {
    await super.checkFrames(frames);
    if (this.enabled) this.#accepted = { ...shapeOf(frames), isImage: frames.orientation !== undefined };
  }

  override async warmUp(round: number | undefined): Promise<void> {
    const wasWarmingUp = this.isWarmingUp;
    await super.warmUp(round);
    if (!this.#warmUpHooks) return;
    if (this.isWarmingUp !== wasWarmingUp) await this.#warmUpHooks[this.isWarmingUp ? "begin" : "end"](this.context);
    if (this.isWarmingUp) this.handle = this.#publish;
  }

  #hasAccepted({ width, height, pixelType, orientation }: Slot): boolean {
    const accepted = this.#accepted;
    const isSameSize = accepted !== undefined && accepted.width === width && accepted.height === height;
    return isSameSize && accepted.pixelType === pixelType && accepted.isImage === (orientation !== undefined);
  }

  /** For frames that nothing could foretell, and for those that were on their way while the stages were changed. */
  async #checkAndPublish(frame: Slot): Promise<Verdict> {
    await this.checkFrames({
      ...geometryOf(frame),
      pixelType: frame.pixelType,
      exposureSeconds: frame.exposureSeconds,
    });
    return this.#publish(frame);
  }
}
