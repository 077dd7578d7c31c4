import { defineRecipe } from "envision-fgf";

/** Keeps a core busy with arithmetic on every pixel. */
export default defineRecipe({
  results: { sum: "Sum of the pixels' logarithms" },
  process({ pixels }, { results }) {
    let sum = 0;
    for (let index = 0; index < pixels.length; index++) sum += Math.log(pixels[index]);
    results.sum = sum;
  },
});
