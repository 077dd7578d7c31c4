import type { Command } from "commander";
import { UserError } from "../../base/errors.js";
import { readTextFile } from "../../base/input/text-file.js";
import { z } from "../../base/zod.js";
import { type AwaitDaqReply, type DaqReply, type DaqStatus, DEFAULT_OCM_PORT } from "../../daq/states.js";
import type { KeywordInput } from "../../fits/keywords.js";
import { addAlarmCommands } from "../commands/alarm-commands.js";
import { addClientOptions } from "../commands/client-options.js";
import { type ClientTools, table, timeOf } from "../commands/client-output.js";
import { keywordFrom } from "../commands/keywords.js";
import { addStdCommands } from "../commands/std-commands.js";
import { collecting, schemaOption } from "../program/options.js";
import { createProgram, execute, type Program, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";
import { awaitProduct, checkProduct, type DaqCall } from "./await-product.js";

/** A request that takes longer than a client waits for any is made of several. */
const LONGEST_AWAIT_SECONDS = 30;

interface StartFlags {
  id?: string;
  prefix?: string;
  frames?: number;
  seconds?: number;
  keyword?: KeywordInput[];
  wait?: boolean;
}

function withCall(tools: ClientTools, action: (call: DaqCall) => Promise<void>): Promise<void> {
  return tools.withServer((server) =>
    action(async (method, ...inputs) => {
      const reply = String((await server.call(method, ...inputs))[0]);
      return /^[[{]/.test(reply) ? JSON.parse(reply) : reply;
    }),
  );
}

function describe({ id, fileId, state, subState, timestamp, alerts, result, waiting }: DaqStatus): string {
  return table([
    ["id", id],
    ["fileId", fileId],
    ["state", `${state} ${subState}${waiting ? ", waiting for a command" : ""}`],
    ["changed", timeOf(timestamp)],
    ...alerts.map(({ severity, description }) => [severity, description]),
    ...(result ? [["result", result]] : []),
  ]);
}

/** Sends a command whose reply is a DaqReply. One that leaves the acquisition waiting has failed. */
function send(
  program: Program,
  tools: ClientTools,
  method: string,
  inputs: string[],
  { wait = false } = {},
): Promise<void> {
  const { surroundings } = program;
  return withCall(tools, async (call) => {
    const reply = await call<DaqReply>(`daq.${method}`, ...inputs);
    if (wait) {
      const status = await awaitProduct(call, reply.id, surroundings);
      tools.print(status, status.result);
      return checkProduct(status);
    }
    tools.print(reply, reply.id);
    if (!reply.error) return;
    const status = await call<DaqStatus>("daq.GetDaqStatus", reply.id);
    const alerts = table(status.alerts.map(({ severity, description }) => [`${severity}:`, description]));
    surroundings.stderr.write(`${alerts}\n`);
    if (status.waiting && method.endsWith("StopDaq")) checkProduct(status);
  });
}

const waiting = (command: Command): Command => command.option("--wait", "Show progress, and print the product's path");

function addAcquisitionCommands(program: Program, tools: ClientTools): void {
  waiting(program.command("daq.start <primary> [metadata]"))
    .description('Start an acquisition. Each list is like "guider wfs@opc.tcp://127.0.0.1:4841"')
    .option("--id <id>", "Its id; by default that of its file")
    .option("--prefix <prefix>", "A beginning for the product's name")
    .addOption(schemaOption("--frames <n>", z.int().min(1).optional().describe("Frames from each primary source")))
    .addOption(schemaOption("--seconds <s>", z.number().positive().optional().describe("For how long to record")))
    .option("--keyword <name=value>", "A keyword for the product; may be repeated", collecting(keywordFrom))
    .action((primary: string, metadata = "", flags: StartFlags) => {
      const { id = "", prefix = "", frames: nbOfFrames, seconds, keyword: keywords } = flags;
      return send(
        program,
        tools,
        "StartDaq",
        [id, prefix, primary, metadata, JSON.stringify({ nbOfFrames, seconds, keywords })],
        flags,
      );
    });

  waiting(program.command("daq.startv2 <file>"))
    .description("Start an acquisition from a specification in JSON, or with - from the standard input")
    .action((file: string, flags) => {
      const { surroundings } = program;
      const text = file === "-" ? surroundings.readInput() : readTextFile(locate(surroundings, file));
      return send(program, tools, "StartDaqV2", [text], flags);
    });

  for (const [name, method, description] of [
    ["stop", "StopDaq", "Stop the sources, and make the product"],
    ["forcestop", "ForceStopDaq", "The same, without the sources that fail"],
    ["retrymerge", "RetryMergeDaq", "Repeat the step of the merge that has failed"],
    ["abort", "AbortDaq", "End an acquisition, and remove what it has recorded"],
    ["forceabort", "ForceAbortDaq", "The same, even if a source fails"],
  ]) {
    const command = program.command(`daq.${name} <id>`).description(description);
    (name.endsWith("abort") ? command : waiting(command)).action((id: string, flags) =>
      send(program, tools, method, [id], flags),
    );
  }

  program
    .command("daq.updatekeywords <id> <keywords...>")
    .description("Add or replace keywords, given as ESO's JSON or each as NAME=VALUE")
    .action((id: string, keywords: string[]) => {
      const isJson = keywords.length === 1 && keywords[0].trim().startsWith("[");
      return send(program, tools, "UpdateKeywords", [
        id,
        isJson ? keywords[0] : JSON.stringify(keywords.map(keywordFrom)),
      ]);
    });
}

function addStatusCommands(program: Command, tools: ClientTools): void {
  program
    .command("daq.getstatus <id>")
    .description("Show an acquisition's state, alerts and product")
    .action((id: string) =>
      withCall(tools, async (call) => {
        const status = await call<DaqStatus>("daq.GetDaqStatus", id);
        tools.print(status, describe(status));
      }),
    );

  program
    .command("daq.getactivelist")
    .description("List the acquisitions that have not completed")
    .action(() =>
      withCall(tools, async (call) => {
        const list = await call<DaqStatus[]>("daq.GetActiveList");
        tools.print(
          list,
          table(list.map(({ id, state, subState, alerts }) => [id, state, subState, alerts.at(-1)?.description ?? ""])),
        );
      }),
    );

  program
    .command("daq.awaitstate <id> <state> <substate> <seconds>")
    .description("Wait until a state is reached or can no longer be, such as StateCompleted Completed")
    .action((id: string, state: string, subState: string, limit: string) => {
      if (!(Number(limit) >= 0)) throw new UsageError(`"${limit}" is no number of seconds`);
      return withCall(tools, async (call) => {
        let reply: AwaitDaqReply;
        let leftSeconds = Number(limit);
        do {
          reply = await call("daq.AwaitDaqState", id, state, subState, Math.min(leftSeconds, LONGEST_AWAIT_SECONDS));
          leftSeconds -= LONGEST_AWAIT_SECONDS;
        } while (reply.timeout && leftSeconds > 0);
        tools.print(reply, describe(reply.status));
        if (reply.timeout) throw new UserError(`${id} has not reached ${subState} within ${limit} s`);
      });
    });
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram("daqOcmCtl", "Controls daqOcmServer over OPC UA", surroundings);
  const tools = addClientOptions(program, DEFAULT_OCM_PORT, { title: "daqOcmServer", groups: ["daq", "std"] });
  addAcquisitionCommands(program, tools);
  addStatusCommands(program, tools);
  addStdCommands(program, tools);
  addAlarmCommands(program, tools);
  return execute(program, argv);
}
