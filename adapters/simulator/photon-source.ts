import type { CameraSetup, FrameShape, TakenSetup, WritableFrame } from "envision-fgf";
import { keysOf } from "../../src/base/types.js";
import { explainLoadFailure } from "../../src/shm/load.js";
import { CHIP_PARAMS, LIGHT_PARAMS } from "../../src/simulation/photons/params.js";
import { PhotonCamera } from "../../src/simulation/photons/photon-camera.js";
import { SpotField } from "../../src/simulation/photons/spot-field.js";
import { StarField } from "../../src/simulation/photons/star-field.js";
import type { Target } from "../../src/simulation/photons/view.js";
import type { Mirror } from "./mirror.js";
import type { Context, Name, Settings } from "./params.js";
import type { Exposed, Source } from "./source.js";

const CHANGEABLE: Name[] = [
  "light",
  ...keysOf(CHIP_PARAMS),
  ...keysOf(LIGHT_PARAMS).filter((name) => name !== "mirror"),
  ...(["hot_pixels", "hot_columns", "dead_pixels", "cosmic_rays"] as const),
];

/** The types Sky and Spots. A frame is computed when its exposure ends, as a real one is read out then. */
export class PhotonSource implements Source {
  readonly isLive = true;
  readonly title: string;
  readonly changeable: Name[];
  readonly fixed: Name[];
  readonly #camera: PhotonCamera;
  #mirror: Mirror | undefined;

  static async open(context: Context, settings: Settings, configured: FrameShape): Promise<PhotonSource> {
    const side = settings.grid * settings.pitch;
    const shape = settings.type === "Spots" ? { ...configured, width: side, height: side } : configured;
    const source = new PhotonSource(context, settings, shape);
    if (settings.mirror) {
      const { Mirror } = await import("./mirror.js").catch(explainLoadFailure);
      source.#mirror = new Mirror(settings.mirror, source.#camera.target.mirrorPositions, context.log);
    }
    return source;
  }

  private constructor(
    private readonly context: Context,
    settings: Settings,
    readonly shape: FrameShape,
  ) {
    const isSky = settings.type === "Sky";
    this.title = isSky ? "sky" : "Shack-Hartmann spots";
    this.changeable = isSky ? [...CHANGEABLE, "rotation"] : [...CHANGEABLE, "turbulence", "wind"];
    this.fixed = isSky ? ["stars", "mirror", "seed"] : ["grid", "pitch", "mirror", "seed"];
    this.#camera = new PhotonCamera<Target>(context.arena, shape, settings, isSky ? StarField : SpotField);
  }

  truth(): ReturnType<NonNullable<Source["truth"]>> {
    const { target } = this.#camera;
    const [brightest] = target instanceof StarField ? target.stars : [];
    if (!brightest) return {};
    return {
      true_x: { value: brightest.x, description: "Column of the brightest star in the latest frame, chip pixels" },
      true_y: { value: brightest.y, description: "Row of the brightest star in the latest frame, chip pixels" },
    };
  }

  configure(): void {
    this.#camera.chip.configure();
  }

  setup(wanted: CameraSetup): TakenSetup {
    const { offsetX, offsetY, binX, binY } = wanted;
    const { chip } = this.#camera;
    const width = Math.floor(wanted.width / binX);
    const height = Math.floor(wanted.height / binY);
    chip.window = { width, height, offsetX, offsetY, binX, binY };
    chip.exposureSeconds = wanted.exposureSeconds;
    chip.configure();
    this.#camera.periodSeconds = 1 / wanted.frameRateHz;
    return wanted;
  }

  start(): void {
    this.#mirror?.attach();
    this.#camera.restart(this.context.engine.startCount());
  }

  finish(frame: WritableFrame, exposed: Exposed): void {
    const camera = this.#camera;
    this.#mirror?.update();
    camera.transmission = exposed.transmission;
    camera.expose(frame.address);
    frame.timeSeconds = exposed.endSeconds;
    frame.saturationAdu = camera.chip.saturationAdu;
  }

  lose(): void {
    this.#camera.skip();
  }

  close(): void {
    this.#mirror?.close();
  }
}
