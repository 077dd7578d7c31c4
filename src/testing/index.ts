export { adapterContract, type Check, type ContractOptions, publisherContract } from "./engine-contracts.js";
export { recipeContract } from "./recipe-contract.js";
export { RecipeHarness, type RecipeOutcome, type TestFrame } from "./recipe-harness.js";
export { type Simulator, startSimulator } from "./simulator.js";
