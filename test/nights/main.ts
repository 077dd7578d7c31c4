// `npm run nights`: guides on many random nights, and fails on a wrong star or on too few right ones.
import { Command } from "commander";
import { runNight } from "./night.js";

const LEAST_RIGHT_SHARE = 0.98;

const { seed, nights, frames, trace } = new Command("npm run nights --")
  .option("--seed <n>", "Of the first night", Number, 1)
  .option("--nights <n>", "How many", Number, 500)
  .option("--frames <n>", "In each", Number, 200)
  .option("--trace", "Print each frame's truth and result")
  .parse()
  .opts<{ seed: number; nights: number; frames: number; trace?: boolean }>();

const total = { plain: 0, right: 0, wrong: 0 };
for (let night = seed; night < seed + nights; night++) {
  const { plain, right, wrong } = await runNight(night, frames, trace ? console.log : undefined);
  total.plain += plain;
  total.right += right;
  total.wrong += wrong.length;
  if (wrong.length > 0) console.log(`seed ${night}: another star in ${wrong.length} frames, from frame ${wrong[0]}`);
  if (right < 0.9 * plain) console.log(`seed ${night}: right in ${right} of ${plain} plain frames`);
}
const share = total.right / total.plain;
console.log(
  `${nights * frames} frames: ${total.wrong} on another star, and the right one in ${(100 * share).toFixed(2)} % of the ${total.plain} where it was plain to see`,
);
process.exitCode = total.wrong === 0 && share >= LEAST_RIGHT_SHARE ? 0 : 1;
