/** Each state as `stat.sState`, `stat.sSubstate` and ESO's standard interface name it. */
export const STATES = {
  notReady: { state: "On", substate: "NotRunning", status: "NotOperational;NotReady" },
  initialising: { state: "Operational", substate: "Initialising", status: "NotOperational;Initialising" },
  ready: { state: "On", substate: "NotRunning", status: "NotOperational;Ready" },
  idle: { state: "Operational", substate: "Idle", status: "Operational;Idle" },
  acquiring: { state: "Operational", substate: "Acquisition", status: "Operational;Acquisition" },
  error: { state: "Operational", substate: "Error", status: "Operational;Error" },
  exiting: { state: "Off", substate: "NotRunning", status: "Off;NotRunning" },
} as const;

export type State = keyof typeof STATES;

export const OPERATIONAL: readonly State[] = ["idle", "acquiring", "error"];
/** The states that last until a command or a failure ends them. */
export const SETTLED: readonly State[] = ["notReady", "ready", ...OPERATIONAL];
