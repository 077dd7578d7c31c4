import { tmpdir } from "node:os";
import { isAbsolute, join, relative, sep } from "node:path";
import { generatedFiles } from "../../opcua/generator/files.js";
import { writeAll } from "../../opcua/generator/output.js";
import { createProgram, execute, type Program, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";

interface Options {
  input: string;
  temp?: string;
  comm?: string;
  header?: string;
  opcua: string;
}

function exportNameOf(comm: string): string {
  const name = comm.replace(/.*::/, "");
  if (/^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name)) return name;
  throw new UsageError(`-c takes the name of the adapter's export, which "${comm}" cannot be`);
}

/** How a module in the output folder imports the adapter's. What is no path is a package. */
function specifierOf(header: string, folder: string, surroundings: Surroundings): string {
  if (!/^\.|\.[cm]?[jt]s$/.test(header) && !isAbsolute(header)) return header;
  const path = relative(locate(surroundings, folder || "."), locate(surroundings, header))
    .replaceAll(sep, "/")
    .replace(/\.([cm]?)ts$/, ".$1js");
  return path.startsWith("../") ? path : `./${path}`;
}

function generate(program: Program, { input, temp = tmpdir(), comm, header, opcua }: Options): void {
  const { surroundings } = program;
  const name = exportNameOf(comm ?? "default");
  const isCppHeader = /\.h(h|pp|xx|\+\+)?$/i.test(header ?? "");
  const files = generatedFiles(
    locate(surroundings, input),
    header && !isCppHeader ? { module: specifierOf(header, opcua, surroundings), name } : undefined,
  );
  writeAll(files, locate(surroundings, opcua), locate(surroundings, temp));
  if (isCppHeader)
    program.warn(`${header} is a C++ header, so the adapter is not checked; -s takes a module, such as src/adapter.ts`);
  if (comm && !header) program.warn("the adapter is not checked without its module; add -s");
  for (const file of Object.keys(files)) program.print(join(opcua, file));
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "fgfGenerator",
    "Turns a namespace's YAML file into TypeScript types, NodeSet2 XML and Markdown",
    surroundings,
  )
    .requiredOption("-i, --input <file>", "The namespace, such as nodes.yaml")
    .option("-t, --temp <dir>", "Where the files are written first (default: the system's temporary folder)")
    .option("-c, --comm <name>", "The adapter's export (default: the default export)")
    .option("-s, --header <module>", "The adapter's module, for a file that checks it against the labels")
    .option("-o, --opcua <dir>", "The output folder", "generated");
  program.action((options: Options) => generate(program, options));
  return execute(program, argv);
}
