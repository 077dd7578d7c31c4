// Preloaded into the programs under test. At each SIGUSR2 it ends one of their workers, wherever that is in its work.
import { isMainThread, type Worker } from "node:worker_threads";
import type { Request } from "../../../src/engine/shared/protocol.js";
import { Dice } from "../../fuzz/dice.js";

if (isMainThread) {
  const dice = new Dice(Number(process.env.SOAK_SEED));
  const workers = new Set<Worker>();
  process.on("worker", (worker) => {
    const post = worker.postMessage.bind(worker);
    // Only once it has loaded its modules: Node itself leaks the descriptors of those that it was reading.
    worker.postMessage = (request: Request): void => {
      if (request.command === "attach") workers.add(worker);
      post(request);
    };
    worker.once("exit", () => workers.delete(worker));
  });
  process.on("SIGUSR2", () => void dice.pick([...workers])?.terminate());
}
