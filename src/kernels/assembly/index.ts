// AssemblyScript. Every thread runs these on the one shared memory, so they use no heap and no static data.
export { binPixels } from "./binning";
export { copyBytes, onesComplementSum, swapBytes } from "./bytes";
