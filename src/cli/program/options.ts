import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../../base/errors.js";
import { coreOf, parseInput } from "../../base/input/schema.js";
import { MAX_CPUS } from "../../base/scheduling.js";
import { z } from "../../base/zod.js";

/** An option whose value a schema checks. The schema also gives its help text and its default. */
export function schemaOption(flags: string, schema: z.ZodType): Option {
  const option = new Option(flags, schema.description).argParser((text: string) => {
    try {
      return parseInput(z.object({ It: schema }), { It: text }).It;
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  });
  const fallback = schema.safeParse(undefined).data;
  return fallback === undefined ? option : option.default(fallback);
}

/** The parser of an option that may be repeated. */
export function collecting<Item>(parse: (text: string) => Item): (text: string, earlier?: Item[]) => Item[] {
  return (text, earlier = []) => {
    try {
      return [...earlier, parse(text)];
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

/** Adds an option for each parameter, `--topic-id` for `topic_id`. Returns what reads their values after parsing. */
export function addParamOptions<Shape extends Record<string, z.ZodType>>(
  program: Command,
  shape: Shape,
  shortFlags: Record<string, string>,
): () => z.output<z.ZodObject<Shape>> {
  const options = Object.entries(shape).map(([name, schema]): [string, Option] => {
    const long = name.replaceAll("_", "-");
    const core = coreOf(schema);
    if (core instanceof z.ZodBoolean) {
      const isOn = schema.parse(undefined) === true;
      return [
        name,
        new Option(isOn ? `--no-${long}` : `--${long}`, `${isOn ? "Turn off: " : ""}${schema.description}`),
      ];
    }
    const value = core instanceof z.ZodEnum ? core.options.join("|") : core instanceof z.ZodNumber ? "n" : name;
    return [name, schemaOption(`${shortFlags[name] ? `${shortFlags[name]}, ` : ""}--${long} <${value}>`, schema)];
  });
  for (const [, option] of options) program.addOption(option);
  return () =>
    z
      .object(shape)
      .parse(
        Object.fromEntries(options.map(([name, option]) => [name, program.getOptionValue(option.attributeName())])),
      );
}

export interface SchedulingFlags {
  cpus?: number[];
  priority?: number;
  busyWait?: boolean;
  warmUp: boolean;
}

export function addSchedulingOptions(program: Command): Command {
  const priority = z.int().min(1).max(99).optional().describe("Real-time priority of those threads");
  return program
    .option("--cpus <list>", "Pin the threads on the frames' path to these cores in turn, such as 2,3", parseCpus)
    .addOption(schemaOption("--priority <n>", priority))
    .option("--busy-wait", "Let them poll for frames and never sleep; each then needs a core of its own")
    .option("--no-warm-up", "Be ready a little sooner, and slower over the first thousands of frames");
}

function parseCpus(text: string): number[] {
  const cpus = text.split(",").map((each) => (/^\s*\d+\s*$/.test(each) ? Number(each) : Number.NaN));
  if (cpus.every((cpu) => cpu < MAX_CPUS)) return cpus;
  throw new InvalidArgumentError(`It must be numbers of cores below ${MAX_CPUS}, with commas between them`);
}
