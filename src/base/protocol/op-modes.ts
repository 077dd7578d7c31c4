// The values of ENVision's `ctrl.nOpMode`.
export const FINITE_MODE = 1;
export const CONTINUOUS_MODE = 2;
