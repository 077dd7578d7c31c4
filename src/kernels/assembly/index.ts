// AssemblyScript. Every thread runs these on the one shared memory, so they use no heap and no static data.
export { binPixels } from "./binning";
export { copyBytes, copyRows, onesComplementSum, sumWords, swapAndSum, swapBytes } from "./bytes";
export { calibratePixels } from "./calibration";
export { binDespiked, despikingBytes } from "./despiking";
export { addSources, countElectrons, readOutElectrons } from "./detector";
export { sumMarginals } from "./marginals";
export { gatherPixels } from "./orientation";
export { meanOfCells, shiftPixels } from "./resampling";
export { measureSpotBand, sumSpotColumns } from "./spots";
export { readStack, stackBytes, stackPixels } from "./stacking";
export { measurePixels } from "./statistics";
export { unpackPixels } from "./unpacking";
