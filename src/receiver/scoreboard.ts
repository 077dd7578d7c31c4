import type { FrameShape } from "../base/pixels.js";
import { createCounters, SHAPE, shapeShownIn } from "../base/shared-counters.js";

export interface Score {
  frames: number;
  incomplete: number;
  missed: number;
  badPackets: number;
  otherTopicPackets: number;
  otherSenderPackets: number;
  /** The time from the first frame to the last. */
  seconds: number;
}

export const SCORE = {
  ...SHAPE,
  frames: 3,
  incomplete: 4,
  missed: 5,
  badPackets: 6,
  otherTopicPackets: 7,
  otherSenderPackets: 8,
  seconds: 9,
  isStopped: 10,
} as const;

/** What the receiving thread and the main thread share, so that neither has to hear from the other. */
export class Scoreboard {
  constructor(readonly cells = createCounters(SCORE)) {}

  get score(): Score {
    const { cells } = this;
    return {
      frames: cells[SCORE.frames],
      incomplete: cells[SCORE.incomplete],
      missed: cells[SCORE.missed],
      badPackets: cells[SCORE.badPackets],
      otherTopicPackets: cells[SCORE.otherTopicPackets],
      otherSenderPackets: cells[SCORE.otherSenderPackets],
      seconds: cells[SCORE.seconds],
    };
  }

  get lastShape(): FrameShape | undefined {
    return shapeShownIn(this.cells);
  }

  get isStopped(): boolean {
    return this.cells[SCORE.isStopped] === 1;
  }

  stop(): void {
    this.cells[SCORE.isStopped] = 1;
  }
}
