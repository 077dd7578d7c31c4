import { defineRecipe } from "envision-fgf";

/** Passes frames on as they are, like ESO's RecipeBase. */
export default defineRecipe({ synchronous: true, process() {} });
