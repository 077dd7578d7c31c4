import type { CameraSetup, FrameShape, TakenSetup, WritableFrame } from "envision-fgf";
import type { Name } from "./params.js";

/** The exposure that has just ended. */
export interface Exposed {
  /** In Unix seconds. */
  readonly endSeconds: number;
  /** The mean of `light` over it. */
  readonly transmission: number;
}

/** Where the frames of one type of the simulator come from. */
export interface Source {
  readonly shape: FrameShape;
  readonly title: string;
  readonly unit?: string;
  /** Whether it computes each frame anew. */
  readonly isLive: boolean;
  /** The properties that it heeds beside the faults: those that may change at run time, and those that may not. */
  readonly changeable: readonly Name[];
  readonly fixed: readonly Name[];
  /** What it knows and a real camera would not, by name. */
  truth?(): Record<string, { value: number; description: string }>;
  /** Throws if only a Reset can mend it. */
  check?(): void;
  /** Runs after a change of the settings. It throws to refuse that. */
  configure?(): void;
  setup(wanted: CameraSetup): TakenSetup | undefined;
  start(): void;
  /** Runs again and again during an exposure. */
  prepare?(frame: WritableFrame): void;
  /** At the end of an exposure, one of these two runs. */
  finish(frame: WritableFrame, exposed: Exposed): void;
  lose(): void;
  close(): void;
}
