import { ParamError } from "../../base/errors.js";
import type { Geometry } from "../../base/geometry.js";
import { type FrameShape, PIXEL_TYPES, pixelCountOf, rangeOf } from "../../base/pixels.js";
import { Random } from "../../base/random.js";
import type { Arena } from "../../kernels/arena.js";
import { Defects } from "../defects.js";
import { noiseSourceIn, SIGMAS_PER_UNIT } from "./noise-tables.js";
import type { PhotonSettings } from "./params.js";

const FLOAT = PIXEL_TYPES.float32;
/** The kernels work on four pixels at a time, and so beyond the end of a row. */
const SPARE_PIXELS = 16;
/** Sets the level of the defects: electrons a second for a hot pixel, and electrons for a cosmic ray's. */
const DEFECT_ELECTRONS = 25_000;
/** A full pixel reads up to so many sigmas of the read noise below the full well. */
const SATURATION_SIGMAS = 5;

/** The frames that are read from the chip. */
export type ChipWindow = Omit<Geometry, "orientation">;

/** Float32 in the arena, for both kernels and JavaScript. */
export function floatsIn(arena: Arena, count: number): Float32Array {
  return arena.pixelsAt("float32", arena.allocate(FLOAT.bytes * (count + SPARE_PIXELS)), count);
}

/** A detector that counts electrons: photons in, ADU out. */
export class Chip {
  /** What reaches each pixel in this exposure, beside `evenPhotons`. Reading out clears it. */
  readonly photons: Float32Array;
  evenPhotons = 0;
  exposureSeconds = 0;
  /** From which a pixel of the window is saturated, by the full well or by the converter. */
  saturationAdu = Number.NaN;
  window: ChipWindow;
  readonly #response: Float32Array;
  readonly #darkCurrent: Float32Array;
  /** The unbinned rows that make one row of the frame, and that row. */
  readonly #band: Float32Array;
  readonly #binned: Float32Array;
  readonly #scratch: Float32Array;
  readonly #exposure: Float32Array;
  readonly #converter: Float32Array;
  readonly #noise: ReturnType<typeof noiseSourceIn>;
  readonly #defects: Defects;
  /** The settings that the maps were drawn for. */
  #drawnFor = "";

  constructor(
    private readonly arena: Arena,
    readonly shape: FrameShape,
    private readonly settings: Readonly<PhotonSettings>,
  ) {
    const { width, height } = shape;
    this.photons = floatsIn(arena, pixelCountOf(shape));
    this.#response = floatsIn(arena, pixelCountOf(shape));
    this.#darkCurrent = floatsIn(arena, pixelCountOf(shape));
    this.#band = floatsIn(arena, pixelCountOf(shape));
    this.#binned = floatsIn(arena, width);
    this.#scratch = floatsIn(arena, width);
    this.#exposure = floatsIn(arena, 4);
    this.#converter = floatsIn(arena, 4);
    this.#noise = noiseSourceIn(arena);
    this.#defects = new Defects(settings, shape, DEFECT_ELECTRONS);
    this.window = { width, height, offsetX: 0, offsetY: 0, binX: 1, binY: 1 };
    this.configure();
  }

  /** Call it after the settings or the window have changed. It throws before it has changed anything. */
  configure(): void {
    const { gain, read_noise: readNoise, bias, bits, full_well: fullWell } = this.settings;
    const { pixelType } = this.shape;
    const highestAdu = 2 ** bits - 1;
    if (highestAdu > rangeOf(pixelType)[1])
      throw new ParamError("bits", `${bits} bits do not fit ${pixelType}; give fewer bits, or another pixel_type`);
    this.#converter.set([1 / gain, (SIGMAS_PER_UNIT * readNoise) / gain, bias, highestAdu]);
    this.#exposure.set([fullWell, SIGMAS_PER_UNIT], 2);
    const fullElectrons = fullWell * this.window.binX * this.window.binY;
    const leastFull = Math.max(fullElectrons / 2, fullElectrons - SATURATION_SIGMAS * readNoise);
    this.saturationAdu = Math.min(highestAdu, Math.floor(bias + leastFull / gain));
    this.photons.fill(0);
    this.#drawMaps();
  }

  /** The noise and the cosmic rays from here on follow from `random`. */
  reseed(random: Random): void {
    this.#noise.generators.set(this.#noise.generators.map(() => random.bits()));
    this.#defects.restart(random.bits());
  }

  /** Ends the exposure, and writes the window's pixels to `address`. */
  readOut(address: number): void {
    const { kernels } = this.arena;
    const { width, height, offsetX, offsetY, binX, binY } = this.window;
    const { code, bytes } = PIXEL_TYPES[this.shape.pixelType];
    const stride = this.shape.width;
    const columns = width * binX;
    const noise = this.#noise.address;
    const scratch = this.#scratch.byteOffset;
    const band = this.#band.byteOffset;
    const electrons = binX * binY > 1 ? this.#binned.byteOffset : band;
    this.#exposure[0] = this.evenPhotons;
    this.#exposure[1] = this.exposureSeconds;
    this.#defects.addTracksTo(this.photons);
    for (let row = 0; row < height; row++) {
      for (let part = 0; part < binY; part++) {
        const start = FLOAT.bytes * ((offsetY + row * binY + part) * stride + offsetX);
        kernels.countElectrons(
          band + FLOAT.bytes * part * columns,
          this.photons.byteOffset + start,
          this.#response.byteOffset + start,
          this.#darkCurrent.byteOffset + start,
          columns,
          this.#exposure.byteOffset,
          noise,
        );
      }
      if (electrons !== band) kernels.binPixels(FLOAT.code, electrons, band, columns, width, 1, binX, binY, false);
      const target = address + bytes * row * width;
      kernels.readOutElectrons(code, target, electrons, width, this.#converter.byteOffset, noise, scratch);
    }
  }

  /** The same seed gives the same chip, whatever else changes. */
  #drawMaps(): void {
    const { seed, response_spread: spread, dark_current, hot_pixels, hot_columns, dead_pixels } = this.settings;
    const wanted = String([spread, dark_current, hot_pixels, hot_columns, dead_pixels]);
    if (wanted === this.#drawnFor) return;
    this.#drawnFor = wanted;
    const random = new Random(seed + 4);
    const response = this.#response;
    for (let index = 0; index < response.length; index++) response[index] = Math.max(0, 1 + spread * random.normal());
    const lasting = new Defects(this.settings, this.shape, DEFECT_ELECTRONS);
    lasting.addHotPixelsTo(this.#darkCurrent.fill(dark_current));
    lasting.clearDeadPixelsOf(this.#darkCurrent);
    lasting.clearDeadPixelsOf(response);
  }
}
