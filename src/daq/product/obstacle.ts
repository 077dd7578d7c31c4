import { UserError } from "../../base/errors.js";
import { setAlert, sourceAlertOf } from "../daq.js";
import { type DaqRecord, sourceIn } from "../record.js";

/** A failure of the merge that may never be mended. A forced stop calls `giveUp`, and goes on without that part. */
export class Obstacle extends UserError {
  constructor(
    message: string,
    readonly giveUp: (record: DaqRecord) => void,
  ) {
    super(message);
  }
}

export function sourceObstacle(name: string, problem: string): Obstacle {
  return new Obstacle(problem, (record) => {
    Object.assign(sourceIn(record, name), { failure: problem, isLeftOut: true });
    setAlert(record, sourceAlertOf(name), "Error", `the files of ${name} are left out: ${problem}`);
  });
}

/** `problems` are by the receiver's folder. */
export function receiversObstacle(problems: ReadonlyMap<string, string>): Obstacle {
  const problem = [...problems.values()].join("; ");
  return new Obstacle(problem, (record) => {
    record.receivers = record.receivers.filter((folder) => !problems.has(folder));
    setAlert(record, "receivers", "Warning", `not all receivers have the product: ${problem}`);
  });
}
