import type { Command } from "commander";
import { DEFAULT_UA_PORT } from "../../opcua/namespace/nodes.js";
import { addAlarmCommands } from "../commands/alarm-commands.js";
import { addClientOptions } from "../commands/client-options.js";
import { createProgram, execute } from "../program/program.js";
import type { Surroundings } from "../program/surroundings.js";
import { NodeActions } from "./node-actions.js";
import { addRecordCommands } from "./record.js";
import { addSetupCommands } from "./setup-commands.js";
import { addTakeCommand } from "./take.js";

function addNodeCommands(program: Command, nodes: NodeActions): void {
  program
    .command("status")
    .description("Show the stat nodes")
    .action(() => nodes.get(["stat"]));
  program
    .command("watch [node...]")
    .description("Print changes until Ctrl-C; by default those of stat")
    .action((paths: string[]) => nodes.watch(paths));
  program
    .command("list")
    .description("List the nodes and methods")
    .action(() => nodes.list());
  program
    .command("get <node...>")
    .description("Read nodes, or groups of them")
    .action((paths: string[]) => nodes.get(paths));
  program
    .command("set <node=value...>")
    .description("Write nodes")
    .action((assignments: string[]) => nodes.set(assignments));
  program
    .command("call <method> [argument...]")
    .description("Call a method")
    .action((method, inputs) => nodes.call(method, inputs, false));
  program
    .command("start [time]")
    .description("Start acquiring, now or at an ISO 8601 time")
    .action((time) => nodes.call("Start", time ? [time] : []));
  program
    .command("stop")
    .description("Stop acquiring")
    .action(() => nodes.call("Stop", []));
  program
    .command("setup")
    .description("Apply the ctrl values")
    .action(() => nodes.call("Setup", []));
  program
    .command("reset")
    .description("Reload, reconnect and leave Error")
    .action(() => nodes.call("Reset", []));
  program
    .command("device [name|name=value...]")
    .description("List, read or write the camera's own parameters")
    .action((requests: string[]) => nodes.device(requests));
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "fgfClient",
    "Controls an ENVision camera over OPC UA. Nodes are relative to the camera's root",
    surroundings,
  );
  const tools = addClientOptions(program, DEFAULT_UA_PORT);
  addNodeCommands(program, new NodeActions(program, tools));
  addRecordCommands(program, tools);
  addTakeCommand(program, tools);
  addAlarmCommands(program, tools);
  addSetupCommands(program, tools);
  return execute(program, argv);
}
