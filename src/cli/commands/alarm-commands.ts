import type { Command } from "commander";
import { type AlarmStatus, isRetained, levelOf } from "../../base/protocol/alarm-status.js";
import { type ClientTools, table, timeOf } from "./client-output.js";

function rowOf(status: AlarmStatus): string[] {
  const { name, acknowledged, shelvedUntil, time, description, cause } = status;
  const marks = [!acknowledged && "unacknowledged", shelvedUntil > 0 && `shelved until ${timeOf(shelvedUntil)}`];
  const words = [description, isRetained(status) && cause].filter(Boolean).join(": ");
  return [name, levelOf(status), marks.filter(Boolean).join(", "), time > 0 ? timeOf(time) : "", words];
}

export function addAlarmCommands(program: Command, { withServer, print }: ClientTools): void {
  const call = (method: string, ...inputs: string[]): Promise<void> =>
    withServer(async (server) => print({ method, outputs: await server.call(method, ...inputs) }, ""));
  const alarms = program
    .command("alarms")
    .description("List the alarms that are active, unacknowledged or shelved, or act on one")
    .option("--all", "List the others too")
    .action(({ all }) =>
      withServer(async (server) => {
        const statuses: AlarmStatus[] = JSON.parse(String(await server.call("alarms.List")));
        const listed = statuses
          .filter((status) => all || isRetained(status) || status.shelvedUntil > 0)
          .sort((one, other) => Number(other.active) - Number(one.active) || other.priority - one.priority);
        print(listed, table(listed.map(rowOf)) || `All ${statuses.length} alarms are nominal.`);
      }),
    );
  alarms
    .command("ack <name>")
    .description("Acknowledge an alarm")
    .action((name) => call("alarms.Acknowledge", name));
  alarms
    .command("shelve <name> <seconds>")
    .description("Keep an alarm from asking for attention for so long; 0 ends that")
    .action((name, seconds) => call("alarms.Shelve", name, seconds));
}
