// Every program's commands, arguments and options, as its help shows them.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { packagePath } from "../../src/base/package.js";

/** The entries under a heading of the help, each as its term and its description. */
function entriesOf(help, heading) {
  const section = help.split("\n\n").find((each) => each.startsWith(`${heading}:`)) ?? "";
  const lines = section.replace(/\n {3,}/g, " ").split("\n");
  return lines.slice(1).flatMap((line) => (line ? [line.trim().split(/ {2,}/)] : []));
}

function describeCommand(name, script, words, facts) {
  const help = execFileSync(process.execPath, [script, ...words, "-h"], { encoding: "utf8" });
  const command = [name, ...words].join(" ");
  const operands = help.split("\n")[0].match(/<\S+>|\[(?!options|command)\S+\]/g) ?? [];
  facts[`${command} arguments required`] = operands.filter((each) => each.startsWith("<")).length;
  for (const [index, operand] of operands.entries())
    facts[`${command} argument ${index + 1}`] = operand.includes("...") ? "many" : "one";

  for (const [term, description = ""] of entriesOf(help, "Options")) {
    const [, short, long, value] = /^(?:(-\w), )?(--\S+)(?: [<[](\S+)[>\]])?$/.exec(term);
    const [, fallback] = /\(default: ("[^"]*"|[\d.]+)\)$/.exec(description) ?? [];
    facts[`${command} ${long}`] = value ? "takes a value" : "switch";
    if (short) facts[`${command} ${short}`] = long;
    if (fallback) facts[`${command} ${long} default`] = fallback;
    if (value?.includes("|")) for (const choice of value.split("|")) facts[`${command} ${long} takes ${choice}`] = true;
  }
  for (const [term] of entriesOf(help, "Commands")) {
    const [word] = term.split(" ");
    if (word !== "help") describeCommand(name, script, [...words, word], facts);
  }
}

export function describeOptions() {
  const facts = {};
  const { bin } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  for (const [name, script] of Object.entries(bin)) describeCommand(name, packagePath(script), [], facts);
  return facts;
}
