import type { Command } from "commander";
import type { Difference } from "../../camera/setups/setup.js";
import type { StoredSetup } from "../../camera/setups/store.js";
import { type ClientTools, table, timeOf } from "../commands/client-output.js";

function differencesTable(name: string, differences: Difference[]): string {
  if (differences.length === 0) return `The values of ${name} are in force.`;
  const shown = (value: unknown): string => (value === "" ? '""' : String(value ?? "(none)"));
  return table([["", "now", name], ...differences.map(({ path, now, setup }) => [path, shown(now), shown(setup)])]);
}

export function addSetupCommands(program: Command, { withServer, print }: ClientTools): void {
  const setups = program.command("setups").description("Save, load, compare, list and delete stored setups");
  const add = (usage: string, method: string, description: string, show: (reply: string, name: string) => void): void =>
    void setups
      .command(usage)
      .description(description)
      .action((_name, _options, command?: Command) =>
        withServer(async (camera) => {
          const inputs = command?.args ?? [];
          show(String(await camera.call(`setups.${method}`, ...inputs)), inputs[0]);
        }),
      );
  add("save <name>", "Save", "Store the values in force, and print the file's path", (file) => print({ file }, file));
  add("load <name>", "Load", "Put a setup in force, whole or not at all", (reply, name) => {
    const remark = reply.replace(/^OK(; )?/, "");
    print({ loaded: name, remark }, remark);
  });
  add("diff <name>", "Diff", "Show where a setup differs from the values in force", (reply, name) =>
    print(JSON.parse(reply), differencesTable(name, JSON.parse(reply))),
  );
  add("delete <name>", "Delete", "Remove a setup", (_, name) => print({ deleted: name }, ""));
  add("list", "List", "List the setups", (reply) => {
    const stored: StoredSetup[] = JSON.parse(reply);
    print(stored, table(stored.map(({ name, time }) => [name, timeOf(time)])));
  });
}
