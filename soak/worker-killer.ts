// Preloaded into the programs under test. At each SIGUSR2 it ends one of their workers, wherever that is in its work.
import { isMainThread, type Worker } from "node:worker_threads";
import { Dice } from "../fuzz/dice.js";

if (isMainThread) {
  const dice = new Dice(Number(process.env.SOAK_SEED));
  const workers = new Set<Worker>();
  process.on("worker", (worker) => workers.add(worker.once("exit", () => workers.delete(worker))));
  process.on("SIGUSR2", () => void dice.pick([...workers])?.terminate());
}
