import type { StateMachine } from "../service/state-machine.js";

export const OWN_STATUSES = { acquiring: "Operational;Acquisition" };

export type CameraMachine = StateMachine<keyof typeof OWN_STATUSES>;
export type State = CameraMachine["state"];

/** Each state as ENVision's `stat.sState` and `stat.sSubstate` name it. */
export const STATES: Record<State, { state: string; substate: string }> = {
  notReady: { state: "On", substate: "NotRunning" },
  initialising: { state: "Operational", substate: "Initialising" },
  ready: { state: "On", substate: "NotRunning" },
  idle: { state: "Operational", substate: "Idle" },
  acquiring: { state: "Operational", substate: "Acquisition" },
  error: { state: "Operational", substate: "Error" },
  exiting: { state: "Off", substate: "NotRunning" },
};

export const OPERATIONAL: readonly State[] = ["idle", "acquiring", "error"];
