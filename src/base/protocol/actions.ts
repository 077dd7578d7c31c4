export type OperationStatus = "Running" | "Done" | "Failed" | "Cancelled";

/** How an action that needs frames is going. It is Idle until a stage's first one. */
export type ActionStatus = "Idle" | OperationStatus;

/** How many frames make a dark, a flat or a reference, unless the user says. */
export const DEFAULT_CALIBRATION_FRAMES = 20;
