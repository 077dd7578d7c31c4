import type { Frame, WritableFrame } from "../base/frame.js";
import { type Geometry, geometryOf, isSameGeometry } from "../base/geometry.js";
import type { FrameShape } from "../base/pixels.js";
import {
  describeSize,
  ImageFile,
  type ImageRules,
  isSameSize,
  type LoadedImage,
  refusal,
} from "../calibration/image-file.js";
import { cutOut, requireOverlay } from "../calibration/overlay.js";
import type { Arena } from "../kernels/arena.js";
import { Scratch } from "../kernels/scratch.js";
import type { Grid } from "./grid.js";
import { SpotMeter } from "./spots.js";

export function slopesShape({ grid_x, grid_y }: Pick<Grid, "grid_x" | "grid_y">): FrameShape {
  return { width: grid_x, height: 2 * grid_y, pixelType: "float32" };
}

/** A grid with its mask and its reference, as they apply to frames of the present geometry. */
export class WavefrontSensor {
  readonly mask: ImageFile;
  readonly reference: ImageFile;
  readonly meter: SpotMeter;
  readonly #staging: Scratch;
  readonly #offsetsPlace: Scratch;
  /** Of what is taken off each slope: the reference's, or NaN where the mask leaves a subaperture out. */
  #offsetsAddress = 0;
  /** Whether the reference is one of slopes, and not an image of spots. */
  #hasSlopes = false;
  #geometry: Geometry | undefined;

  constructor(
    private readonly arena: Arena,
    private readonly chip: FrameShape,
  ) {
    this.#staging = new Scratch(arena);
    this.mask = new ImageFile("mask", this.#staging);
    this.reference = new ImageFile("reference", this.#staging);
    this.#offsetsPlace = new Scratch(arena);
    this.meter = new SpotMeter(arena);
  }

  /** Call it whenever a parameter has changed. A mask and a reference of slopes have to fit each new grid too. */
  load(params: Grid & Record<"mask" | "reference", string>, maskRules: ImageRules, referenceRules: ImageRules): void {
    const formerReference = this.reference.image;
    const hadSlopes = this.#hasSlopes;
    this.#geometry = undefined;
    const mask = this.mask.load(params.mask, maskRules);
    const maskProblem = mask && maskRules.problemOf(mask);
    if (maskProblem) throw refusal("mask", maskProblem, maskRules);
    const reference = this.reference.load(params.reference, referenceRules);
    const hasSlopes = reference !== undefined && isSameSize(reference, slopesShape(params));
    if (reference && reference === formerReference && hadSlopes && !hasSlopes)
      throw refusal("reference", `${reference.path} is ${describeSize(reference)}`, referenceRules);
    this.#hasSlopes = hasSlopes;
    this.mask.confirm();
    this.reference.confirm();
  }

  /** Throws if the reference is an image of spots that does not cover such frames. */
  fitTo(frames: Geometry, grid: Grid): void {
    if (!this.#geometry || !isSameGeometry(frames, this.#geometry)) this.#lay(geometryOf(frames), grid);
  }

  measure(frame: Frame, slopes: WritableFrame): void {
    if (this.meter.leavesFrame) slopes.pixels.fill(Number.NaN);
    this.meter.measure(frame, slopes.address, this.#offsetsAddress);
  }

  #lay(frames: Geometry, grid: Grid): void {
    const shape = slopesShape(grid);
    const count = shape.width * shape.height;
    const mask = this.mask.image?.pixels;
    const reference = this.reference.image;
    this.#geometry = undefined;
    this.meter.lay(grid, frames);
    this.#offsetsAddress = this.#offsetsPlace.reserve(count * Float32Array.BYTES_PER_ELEMENT);
    const offsets = this.arena.pixelsAt("float32", this.#offsetsAddress, count).fill(0);
    if (reference && this.#hasSlopes) offsets.set(reference.pixels);
    else if (reference) this.#measureReference(reference, frames);
    for (let index = 0; mask && index < count; index++) if (!mask[index % mask.length]) offsets[index] = Number.NaN;
    this.#geometry = frames;
  }

  /** The grid is tied to the frame, so it covers other reference spots once the camera's window has moved. */
  #measureReference(spots: LoadedImage, frames: Geometry): void {
    const overlay = requireOverlay("reference", spots, frames, { chip: this.chip });
    const { width, height } = frames;
    const address = this.#staging.reserve(width * height * Float64Array.BYTES_PER_ELEMENT);
    cutOut(spots, overlay, frames, this.arena.pixelsAt("float64", address, width * height));
    this.meter.measure({ width, height, pixelType: "float64", address }, this.#offsetsAddress, this.#offsetsAddress);
  }
}
