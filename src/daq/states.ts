// ESO's states of a data acquisition, and what clients are told of one.

import { ArgumentError } from "../base/errors.js";
import { matchIgnoringCase } from "../base/input/names.js";
import { keysOf } from "../base/types.js";

export const DEFAULT_OCM_PORT = 4850;
export const MAX_AWAIT_SECONDS = 3600;

/** Each state's substates in order. */
const SUBSTATES = {
  StateAcquiring: ["NotStarted", "Starting", "Acquiring", "Stopping", "Stopped", "Aborting"],
  StateMerging: ["NotScheduled", "Scheduled", "Collecting", "Merging", "Releasing", "Aborting"],
  StateCompleted: ["Completed", "Aborted"],
} as const;

export type DaqState = keyof typeof SUBSTATES;
export type DaqSubState = (typeof SUBSTATES)[DaqState][number];

export interface Phase {
  state: DaqState;
  subState: DaqSubState;
}

export interface Alert {
  id: string;
  severity: "Error" | "Warning" | "Info";
  description: string;
  timestamp: number;
}

export interface DaqStatus extends Phase {
  id: string;
  fileId: string;
  /** The time of the last change, in Unix seconds. */
  timestamp: number;
  error: boolean;
  alerts: Alert[];
  /** The product's path, once it is there. */
  result: string;
  // Ours from here on.
  /** It goes no further without a command. */
  waiting: boolean;
  /** The share that its slowest camera has recorded, or null where that has no set end. */
  progress: number | null;
}

export interface DaqReply {
  id: string;
  error: boolean;
}

export interface AwaitDaqReply {
  timeout: boolean;
  status: DaqStatus;
}

const STATES = keysOf(SUBSTATES);
const ORDER = STATES.flatMap((state) => SUBSTATES[state].map((subState) => `${state} ${subState}`));
const rankOf = ({ state, subState }: Phase): number => ORDER.indexOf(`${state} ${subState}`);

/** Whether an acquisition has come to the goal, or can no longer. Either end is awaited until it is there. */
export function hasReached(present: Phase, goal: Phase): boolean {
  if (present.state === "StateCompleted") return true;
  return present.subState === "Aborting" ? goal.state !== "StateCompleted" : rankOf(present) >= rankOf(goal);
}

export function parsePhase(stateText: string, subStateText: string): Phase {
  const state = matchIgnoringCase(stateText.trim().replace(/^(state)?/i, "State"), STATES);
  if (!state) throw new ArgumentError(`a state is ${STATES.join(", ")}`);
  const subState = matchIgnoringCase(subStateText.trim().replace(/^transferring$/i, "Collecting"), SUBSTATES[state]);
  if (!subState) throw new ArgumentError(`a substate of ${state} is ${SUBSTATES[state].join(", ")}`);
  return { state, subState };
}
