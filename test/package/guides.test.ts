// Runs the commands of the manual as they are printed, each page on a host of its own so that its ports are free.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Child } from "../../src/testing/child.js";
import { filesShownIn, project } from "../support/application.js";
import { createHost } from "../support/namespaces.js";
import { need, scratchFolder } from "../support/outside.js";

const { bin } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const COMMAND = /^(npx|curl|cp|nats-server|arv-fake\S+) /;
/** What a user leaves running in a terminal, and what it prints when they can go on. */
const LASTING = [
  [/^npx (ccfCtrl|fgfSim|daqOcmServer) (?!.*--(check|replay))/, /ready at/],
  [/^npx fgfRecv /, /listening/],
  [/^npx fgfClient .*watch /, /\d/],
  [/^nats-server /, /Server is ready/],
  [/^arv-fake/, /^/],
];
/** The pages that other tests follow, or that have no commands for a user. */
const ELSEWHERE = /^(writing-(?!a-recorder)|library|python|development|coming-from-eso|troubleshooting)/;
const NEEDS = { "guides/farm.md": ["nats"], "guides/first-light.md": ["aravis"], "guides/recording.md": ["curl"] };
const PAGES = [
  "../README.md",
  "reference/configuration.md",
  ...readdirSync(packagePath("docs", "guides"))
    .filter((name) => name.endsWith(".md") && !ELSEWHERE.test(name))
    .map((name) => `guides/${name}`),
];

/** Each with the line that follows it, which shows a refusal if there is to be one. */
function commandsOf(text) {
  const lines = text.replace(/^```.*?^```/gms, "").split("\n");
  return lines.flatMap((line, index) =>
    /^ {4}/.test(line) && COMMAND.test(line.trim())
      ? { command: line.replace(/ +#.*/, "").trim(), refusal: /^ +(fgfClient: [^…]*)/.exec(lines[index + 1])?.[1] }
      : [],
  );
}

/** A folder with the examples and the page's own files, and a shell in it whose `npx` spares the start of npm. */
function terminalFor(page) {
  const [cwd, tools, { prefix }] = [project(filesShownIn(page)), scratchFolder(), createHost()];
  cpSync(packagePath("examples"), join(cwd, "examples"), { recursive: true });
  writeFileSync(join(cwd, "password"), "a long secret\n");
  const scripts = Object.entries(bin).map(([name, path]) => [name, `exec node '${packagePath(path)}' "$@"`]);
  for (const [name, line] of [...scripts, ["npx", 'exec "$@"']])
    writeFileSync(join(tools, name), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
  const env = { ...process.env, PATH: `${tools}:${process.env.PATH}:/usr/sbin`, MILK_SHM_DIR: cwd, no_proxy: "*" };
  const recorded = () => readdirSync(join(cwd, "data")).find((name) => name.endsWith(".fits"));
  return (command) => {
    const line = command.replace(/Guider_2030\S+/, recorded).replace(/^curl/, "curl --fail");
    return new Child([...prefix, "sh", "-c", `exec ${line}`], { cwd, env });
  };
}

it.for(PAGES)("the commands of %s work", async (page, context) => {
  need(context, "namespaces", ...(NEEDS[page] ?? []));
  const text = readFileSync(packagePath("docs", page), "utf8");
  const [commands, start] = [commandsOf(text), terminalFor(page)];
  expect(commands).not.toEqual([]);
  const running = new Map();
  const end = async (command) => {
    const child = running.get(command);
    running.delete(command);
    const status = await (command.includes("--frames") ? child.ended : child.stop("SIGINT"));
    if (command.startsWith("npx")) expect(status, `${command}\n${child.stderr}`).toBe(0);
  };
  const takesUsualPort = (command) => /^npx (ccfCtrl|fgfSim) (?!.*-u )/.test(command);
  for (const { command, refusal } of commands) {
    const [, ready] = LASTING.find(([pattern]) => pattern.test(command)) ?? [];
    // A page's next camera takes the place of the one before.
    if (ready && takesUsualPort(command) && [...running.keys()].some(takesUsualPort))
      for (const former of [...running.keys()].reverse()) await end(former);
    const child = start(command);
    if (ready) await running.set(command, child).get(command).waitFor(ready);
    else
      expect([await child.ended, child.stderr], command).toEqual([
        refusal ? 1 : 0,
        expect.stringContaining(refusal ?? ""),
      ]);
  }
  for (const command of [...running.keys()].reverse()) await end(command);
});
