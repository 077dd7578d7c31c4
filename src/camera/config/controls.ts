import { UserError } from "../../base/errors.js";
import type { FrameShape } from "../../base/pixels.js";
import { FINITE_MODE } from "../../base/protocol/op-modes.js";
import type { Nodes } from "../../opcua/namespace/envision-nodes.js";
import { ValueError } from "../../opcua/namespace/values.js";
import type { CameraSetup } from "../../plugin/adapter.js";

export const SHORTEST_EXPOSURE_SECONDS = 1e-6;

/** The `ctrl` nodes. A width or height of 0 stands for the rest of the chip, until the chip is known. */
export type ControlValues = {
  [Path in keyof Nodes["variables"] as Path extends `ctrl.${infer Name}` ? Name : never]: Nodes["variables"][Path];
};

/** `ctrl` values that contradict each other, or the chip. */
export class SetupError extends UserError {}

const AXES = [
  { chip: "width", offset: "nOffsetX", length: "nWidth", bin: "nBinX" },
  { chip: "height", offset: "nOffsetY", length: "nHeight", bin: "nBinY" },
] as const;

/** What users have asked for. Each value is checked alone when it is written, and with the others when applied. */
export class Controls {
  #chip: FrameShape | undefined;

  constructor(readonly values: ControlValues) {}

  get frameTarget(): number {
    return this.values.nOpMode === FINITE_MODE ? this.values.nFrameTarget : Number.POSITIVE_INFINITY;
  }

  get frameRateHz(): number {
    return this.#rateHzAt(this.values.lrExpoTime);
  }

  /** Whether Setup would accept the values as they stand. */
  get isConsistent(): boolean {
    try {
      return this.#chip !== undefined && this.toSetup(this.#chip) !== undefined;
    } catch {
      return false;
    }
  }

  fitTo(chip: FrameShape): this {
    this.#chip = chip;
    for (const axis of AXES) this.values[axis.length] ||= Math.max(1, chip[axis.chip] - this.values[axis.offset]);
    return this;
  }

  /** Before another chip: a window that reached the edge of this one is to reach the edge of that one. */
  leaveChip(): void {
    for (const { chip, offset, length } of AXES)
      if (this.values[offset] + this.values[length] === this.#chip?.[chip]) this.values[length] = 0;
  }

  write(name: keyof ControlValues, value: number): void {
    const axis = AXES.find(({ offset, length }) => name === offset || name === length);
    const limit = axis && this.#chip?.[axis.chip];
    if (limit !== undefined && value > limit)
      throw new ValueError("range", `${value} is more than the chip's ${limit}`);
    this.values[name] = value;
  }

  toSetup(chip: FrameShape, exposureSeconds = this.values.lrExpoTime): CameraSetup {
    const { values } = this;
    for (const axis of AXES) {
      const [offset, length, bin] = [axis.offset, axis.length, axis.bin].map((name) => `${name} ${values[name]}`);
      if (values[axis.offset] + values[axis.length] > chip[axis.chip]) {
        throw new SetupError(
          `the window leaves the chip: ${offset} + ${length} is more than its ${axis.chip} of ${chip[axis.chip]}`,
        );
      }
      if (values[axis.bin] > values[axis.length])
        throw new SetupError(`the binning exceeds the window: ${bin} is more than ${length}`);
    }
    return {
      exposureSeconds,
      frameRateHz: this.#rateHzAt(exposureSeconds),
      offsetX: values.nOffsetX,
      offsetY: values.nOffsetY,
      width: values.nWidth,
      height: values.nHeight,
      binX: values.nBinX,
      binY: values.nBinY,
    };
  }

  /** No faster than the exposure allows. */
  #rateHzAt(exposureSeconds: number): number {
    return Math.min(this.values.lrFrameRate, 1 / exposureSeconds);
  }
}
