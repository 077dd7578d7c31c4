import { basename } from "node:path";
import { type FrameShape, ParamError, type WritableFrame } from "envision-fgf";
import { describeShape, shapeOf } from "../../src/base/pixels.js";
import { keysOf } from "../../src/base/types.js";
import { listFiles } from "../../src/fits/input/file-lists.js";
import { DISTURBANCE_PARAMS } from "../../src/simulation/drift.js";
import { FileSequence } from "./file-sequence.js";
import type { Context, Name, Settings } from "./params.js";
import { type Cube, Playback } from "./playback.js";
import { isDisturbed, RenderedCube } from "./rendered-cube.js";
import { fieldSky, fileSky, patternSky } from "./sky.js";
import type { Exposed, Source } from "./source.js";

/** The types File, Pattern, Field and Blank, whose frames are the same at each Start and for any exposure time. */
export class PlayedSource implements Source {
  readonly shape: FrameShape;
  readonly unit: string | undefined;
  readonly isLive: boolean;
  readonly changeable: Name[];
  readonly fixed: Name[];
  readonly #playback: Playback;

  static async open(context: Context, settings: Settings, shape: FrameShape): Promise<PlayedSource> {
    const { arena, log } = context;
    const entries = [settings.file].flat().filter(Boolean);
    const { hdu, type = entries.length > 0 ? "File" : "Pattern" } = settings;
    if (type === "Blank") return new PlayedSource(context, settings, { ...shape, planes: 1, readPlane() {} }, "blank");
    if (type !== "File") {
      const sky = type === "Field" ? fieldSky(shape, settings.seed) : patternSky(shape);
      const cube = new RenderedCube(arena, sky, settings);
      return new PlayedSource(context, settings, cube, type === "Field" ? "star field" : "star");
    }
    if (entries.length === 0) throw new ParamError("type", "the type File needs a file");
    const paths = await listFiles(entries);
    const files = new FileSequence(paths, hdu, arena, log);
    const isChanged = isDisturbed(settings) || settings.light !== 1;
    const cube = isChanged ? new RenderedCube(arena, fileSky(arena, files), settings) : files;
    const title = paths.length === 1 ? basename(paths[0]) : `${paths.length} files`;
    return new PlayedSource(context, settings, cube, title, files);
  }

  private constructor(
    { arena, log }: Context,
    private readonly settings: Settings,
    private readonly cube: Cube,
    readonly title: string,
    private readonly files?: FileSequence,
  ) {
    const planes = Number.isFinite(cube.planes) ? cube.planes : "the";
    log.info(`playing ${planes} planes of ${describeShape(cube)} (${title})`);
    this.shape = shapeOf(cube);
    this.unit = files?.unit;
    this.isLive = cube.isLive === true;
    const isRendered = cube instanceof RenderedCube;
    this.changeable = isRendered ? ["light"] : [];
    this.fixed = isRendered ? keysOf(DISTURBANCE_PARAMS) : ["light"];
    this.#playback = new Playback(arena, cube);
  }

  check(): void {
    if (this.#playback.failure) throw this.#playback.failure;
  }

  setup(): undefined {
    this.cube.transmission = this.settings.light;
    this.cube.prepare?.();
  }

  start(): void {
    this.cube.transmission = this.settings.light;
    this.#playback.rewind();
  }

  /** During the exposure, so that a plane that comes from disk is ready when that ends. */
  prepare(frame: WritableFrame): void {
    if (this.#playback.isLoaded) return;
    this.cube.transmission = this.settings.light;
    this.#playback.load(frame);
  }

  finish(frame: WritableFrame, exposed: Exposed): void {
    if (this.cube.transmission !== exposed.transmission) {
      frame.timeSeconds = exposed.endSeconds;
      this.cube.transmission = exposed.transmission;
      this.#playback.load(frame);
    }
    if (this.files) {
      frame.saturationAdu = this.files.facts.saturationAdu;
      // Shifting a mosaic mixes its colours.
      if (this.settings.max_shift === 0) frame.bayerPattern = this.files.facts.bayerPattern;
    }
    this.#playback.advance();
  }

  lose(): void {
    this.#playback.advance();
  }

  close(): void {
    this.files?.close();
  }
}
