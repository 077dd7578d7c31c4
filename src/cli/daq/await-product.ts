import { UserError } from "../../base/errors.js";
import { oneLine } from "../../base/logger.js";
import type { AwaitDaqReply, DaqStatus } from "../../daq/states.js";
import { progressBar, showProgressLine } from "../program/progress.js";
import type { Surroundings } from "../program/surroundings.js";

export type DaqCall = <Reply>(method: string, ...inputs: (string | number)[]) => Promise<Reply>;

/** Shows progress and alerts until the acquisition has completed or waits for a command. Ctrl-C stops it. */
export async function awaitProduct(
  call: DaqCall,
  id: string,
  { stderr, interrupted }: Surroundings,
): Promise<DaqStatus> {
  let isInterrupted = false;
  void interrupted().then(() => (isInterrupted = true));
  const shown = new Set<string>();
  for (let hasStopped = false; ; ) {
    const seconds = stderr.isTTY ? 0.25 : 1;
    const { status } = await call<AwaitDaqReply>("daq.AwaitDaqState", id, "StateCompleted", "Aborted", seconds);
    const { state, subState, progress, alerts, waiting } = status;
    const isOver = state === "StateCompleted" || waiting;
    showProgressLine(stderr, "");
    for (const alert of alerts) {
      // An alert's words change as frames go missing, so they are shown when it is raised and once more at the end.
      if (!shown.has(isOver ? alert.description : alert.id))
        stderr.write(`${alert.severity}: ${oneLine(alert.description)}\n`);
      shown.add(alert.id).add(alert.description);
    }
    if (isOver) return status;
    if (isInterrupted && !hasStopped && subState !== "Acquiring") throw new UserError(`${id} goes on in the server`);
    if (isInterrupted && !hasStopped) {
      hasStopped = true;
      await call("daq.StopDaq", id);
    }
    const bar = progress === null ? "; Ctrl-C stops" : ` ${progressBar(progress)}`;
    showProgressLine(stderr, `${id} ${subState}${subState === "Acquiring" ? bar : ""}`);
  }
}

/** Throws unless the product is there and whole. */
export function checkProduct({ id, state, subState, error, waiting }: DaqStatus): void {
  const remedy =
    state === "StateMerging"
      ? "mend the cause and use daq.retrymerge, or give that part up with daq.forcestop"
      : "use daq.forcestop or daq.forceabort";
  if (waiting) throw new UserError(`${id} waits in ${subState}; ${remedy}`);
  if (subState === "Aborted") throw new UserError(`${id} was aborted`);
  if (error) throw new UserError("the product lacks some of its sources");
}
