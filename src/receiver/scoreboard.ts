import { type FrameShape, PIXEL_TYPES, pixelTypeOfCode } from "../base/pixels.js";

export interface Score {
  frames: number;
  incomplete: number;
  missed: number;
  badPackets: number;
  otherTopicPackets: number;
  /** From the first frame to the last. */
  seconds: number;
}

export const SCORE = {
  frames: 0,
  incomplete: 1,
  missed: 2,
  badPackets: 3,
  otherTopicPackets: 4,
  seconds: 5,
} as const satisfies Record<keyof Score, number>;
const [WIDTH, HEIGHT, TYPE_CODE, IS_STOPPED, CELL_COUNT] = [6, 7, 8, 9, 10];

/** What the receiving thread and the main thread share, so that neither has to hear from the other. */
export class Scoreboard {
  constructor(readonly cells = new Float64Array(new SharedArrayBuffer(8 * CELL_COUNT))) {}

  get score(): Score {
    const [frames, incomplete, missed, badPackets, otherTopicPackets, seconds] = this.cells;
    return { frames, incomplete, missed, badPackets, otherTopicPackets, seconds };
  }

  get lastShape(): FrameShape | undefined {
    const pixelType = pixelTypeOfCode(this.cells[TYPE_CODE]);
    return pixelType && { width: this.cells[WIDTH], height: this.cells[HEIGHT], pixelType };
  }

  get isStopped(): boolean {
    return this.cells[IS_STOPPED] === 1;
  }

  showShape({ width, height, pixelType }: FrameShape): void {
    this.cells[WIDTH] = width;
    this.cells[HEIGHT] = height;
    this.cells[TYPE_CODE] = PIXEL_TYPES[pixelType].code;
  }

  stop(): void {
    this.cells[IS_STOPPED] = 1;
  }
}
