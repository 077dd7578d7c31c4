#!/usr/bin/env node
import { tmpdir } from "node:os";
import { isAbsolute, join, relative, sep } from "node:path";
import { generatedFiles } from "../opcua/generator/files.js";
import { writeAll } from "../opcua/generator/output.js";
import { createProgram, run, UsageError } from "./program.js";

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
function specifierOf(header: string, folder: string): string {
  if (!/^\.|\.[cm]?[jt]s$/.test(header) && !isAbsolute(header)) return header;
  const path = relative(folder, header)
    .replaceAll(sep, "/")
    .replace(/\.([cm]?)ts$/, ".$1js");
  return path.startsWith("../") ? path : `./${path}`;
}

function warn(message: string): void {
  process.stderr.write(`fgfGenerator: ${message}\n`);
}

function generate({ input, temp = tmpdir(), comm, header, opcua }: Options): void {
  const name = exportNameOf(comm ?? "default");
  const isCppHeader = /\.h(h|pp|xx|\+\+)?$/i.test(header ?? "");
  const files = generatedFiles(
    input,
    header && !isCppHeader ? { module: specifierOf(header, opcua), name } : undefined,
  );
  writeAll(files, opcua, temp);
  if (isCppHeader)
    warn(`${header} is a C++ header, so the adapter is not checked; -s takes a module, such as src/adapter.ts`);
  if (comm && !header) warn("the adapter is not checked without its module; add -s");
  for (const file of Object.keys(files)) process.stdout.write(`${join(opcua, file)}\n`);
}

await run(
  createProgram("fgfGenerator", "Turns a namespace's YAML file into TypeScript types, NodeSet2 XML and Markdown")
    .requiredOption("-i, --input <file>", "The namespace, such as nodes.yaml")
    .option("-t, --temp <dir>", "Where the files are written first (default: the system's temporary folder)")
    .option("-c, --comm <name>", "The adapter's export (default: the default export)")
    .option("-s, --header <module>", "The adapter's module, for a file that checks it against the labels")
    .option("-o, --opcua <dir>", "The output folder", "generated")
    .action(generate),
);
