import { patternFrom } from "../../base/bayer.js";
import { UserError } from "../../base/errors.js";
import { type FrameShape, PIXEL_TYPES } from "../../base/pixels.js";
import type { Slot } from "../../frames/slot.js";
import type { Kernels } from "../../kernels/kernels.js";
import type { CameraSetup, TakenSetup } from "../../plugin/adapter.js";

/** The cutting and binning that software does along one axis, in the pixels that the camera delivers. */
interface Cut {
  delivered: number;
  start: number;
  length: number;
  bin: number;
}

type Axis = [offset: number, length: number, bin: number];

function planCut([offset, length, bin]: Axis, [takenOffset, takenLength, takenBin]: Axis): Cut {
  if (bin % takenBin !== 0)
    throw new UserError(`the camera bins by ${takenBin}, which cannot make a binning of ${bin}`);
  const delivered = Math.floor(takenLength / takenBin);
  const start = (offset - takenOffset) / takenBin;
  const wanted = Math.floor(length / takenBin);
  const holdsWanted = Number.isInteger(start) && start >= 0 && start + wanted <= delivered;
  // If the camera's window does not contain the wanted one, its frames go on uncut.
  return { delivered, start: holdsWanted ? start : 0, length: holdsWanted ? wanted : delivered, bin: bin / takenBin };
}

/** Splits a setup into what the camera does, and the cutting and binning that are left to do in software. */
export class Readout {
  /** The shape of the frames that go to the pipelines. */
  readonly shape: FrameShape;
  /** The setup in force: what the camera does and what software does, together. */
  readonly actual: CameraSetup;
  readonly needsSoftware: boolean;
  readonly #camera: CameraSetup;
  readonly #x: Cut;
  readonly #y: Cut;

  constructor(chip: FrameShape, wanted: CameraSetup, taken: TakenSetup = {}) {
    const { exposureSeconds = wanted.exposureSeconds, frameRateHz = wanted.frameRateHz } = taken;
    const { offsetX = 0, offsetY = 0, width = chip.width, height = chip.height, binX = 1, binY = 1 } = taken;
    const x = planCut([wanted.offsetX, wanted.width, wanted.binX], [offsetX, width, binX]);
    const y = planCut([wanted.offsetY, wanted.height, wanted.binY], [offsetY, height, binY]);
    this.#x = x;
    this.#y = y;
    this.#camera = { exposureSeconds, frameRateHz, offsetX, offsetY, width, height, binX, binY };
    this.needsSoftware = [x, y].some((cut) => cut.length !== cut.delivered || cut.bin !== 1);
    this.shape = {
      width: Math.floor(x.length / x.bin),
      height: Math.floor(y.length / y.bin),
      pixelType: taken.pixelType ?? chip.pixelType,
    };
    this.actual = {
      ...wanted,
      exposureSeconds,
      frameRateHz,
      offsetX: offsetX + x.start * binX,
      offsetY: offsetY + y.start * binY,
      width: x.length * binX,
      height: y.length * binY,
    };
  }

  /** Describes a frame as the camera is going to fill it. */
  prepare(slot: Slot): void {
    slot.reshape(this.#x.delivered, this.#y.delivered, this.shape.pixelType);
    slot.timeSeconds = Number.NaN;
    slot.exposureSeconds = this.#camera.exposureSeconds;
    slot.offsetX = this.#camera.offsetX;
    slot.offsetY = this.#camera.offsetY;
    slot.binX = this.#camera.binX;
    slot.binY = this.#camera.binY;
  }

  /** False if the window misses the frame: a stream may send smaller ones than it was set up for. */
  cut(kernels: Kernels, source: Slot, target: Slot): boolean {
    const x = this.#x;
    const y = this.#y;
    const width = Math.floor(Math.min(x.length, source.width - x.start) / x.bin);
    const height = Math.floor(Math.min(y.length, source.height - y.start) / y.bin);
    if (width < 1 || height < 1) return false;
    const { code, bytes } = PIXEL_TYPES[source.pixelType];
    target.describeAs(source);
    target.reshape(width, height, source.pixelType);
    target.offsetX += x.start * source.binX;
    target.offsetY += y.start * source.binY;
    target.binX *= x.bin;
    target.binY *= y.bin;
    target.sumSaturation(x.bin * y.bin);
    if (x.bin === 1 && y.bin === 1) target.bayerPattern = patternFrom(source.bayerPattern, x.start, y.start);
    const first = source.address + (y.start * source.width + x.start) * bytes;
    kernels.binPixels(code, target.address, first, source.width, width, height, x.bin, y.bin);
    return true;
  }
}
