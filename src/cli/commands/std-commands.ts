import type { Command } from "commander";
import type { ClientTools } from "./client-output.js";

const WITHOUT_INPUTS = [
  "Init",
  "Enable",
  "Disable",
  "Reset",
  "Stop",
  "Exit",
  "GetState",
  "GetStatus",
  "GetVersion",
  "GetLogLevel",
];

export function addStdCommands(program: Command, { withServer, print }: ClientTools): void {
  const send = (method: string, ...inputs: string[]): Promise<void> =>
    withServer(async (server) => {
      const text = String((await server.call(`std.${method}`, ...inputs))[0]);
      const reply: unknown = /^[[{]/.test(text) ? JSON.parse(text) : text;
      print(reply, typeof reply === "string" ? reply : JSON.stringify(reply));
    });
  for (const method of WITHOUT_INPUTS)
    program
      .command(`std.${method.toLowerCase()}`)
      .description(`Call std.${method}`)
      .action(() => send(method));
  program
    .command("std.setloglevel <logger> <level>")
    .description("Call std.SetLogLevel")
    .action((logger: string, level: string) => send("SetLogLevel", JSON.stringify({ logger, level })));
}
