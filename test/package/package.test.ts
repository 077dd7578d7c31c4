import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeEach, expect, it } from "vitest";
import { packagePath, VERSION } from "../../src/base/package.js";
import { Child } from "../../src/testing/child.js";
import { configOf, plugin, stages } from "../support/application.js";
import { need, scratchFolder } from "../support/outside.js";
import { acquire, connect, endpointOf, startReceiver } from "../support/programs.js";

const { bin } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const INSTALL_TIMEOUT_MS = 600_000;

beforeEach((context) => need(context, "linux", "registry"));

/** A user's shell, with no compiler on its PATH. */
function createShell() {
  const tools = scratchFolder();
  for (const tool of ["node", "npm", "git", "sh", "env", "sed", "basename", "uname"]) {
    symlinkSync(execFileSync("sh", ["-c", `command -v ${tool}`], { encoding: "utf8" }).trim(), join(tools, tool));
  }
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(FGF_TEST_|GLIBC_TUNABLES)|^npm_(package|lifecycle|config_(local|global)_prefix|config_prefix)/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    PATH: tools,
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
  };
  const start = (cwd, ...command) => new Child(command, { cwd, env });
  const run = async (cwd, ...command) => {
    const child = start(cwd, ...command);
    expect(await child.ended, child.stdout + child.stderr).toBe(0);
    return child.stdout;
  };
  return { start, run };
}

async function expectInstallation({ start, run }, programs, cwd) {
  for (const name of Object.keys(bin)) expect(await run(cwd, join(programs, name), "--version")).toBe(`${VERSION}\n`);
  const { receiver, port } = await startReceiver(["--frames", 3]);
  const simulator = start(cwd, join(programs, "fgfSim"), "-u", 0, "-p", port, "--start");
  expect(await run(cwd, join(programs, "fgfClient"), "-u", await endpointOf(simulator), "get", "stat.sTransport")).toBe(
    "batched\n",
  );
  expect(await receiver.json()).toMatchObject({ frames: 3 });
  await simulator.stop();

  writeFileSync(
    join(cwd, "mine.ts"),
    plugin(
      "Recipe",
      "params: { n: z.int().default(7) }, results: { m: '' }, process(_, c) { c.results.m = c.params.n as number; }",
    ),
  );
  writeFileSync(
    join(cwd, "c.yaml"),
    JSON.stringify(configOf([{ recipes: stages({ mine: "./mine.ts", levels: "statistics" }) }])),
  );
  const camera = await connect(await endpointOf(start(cwd, join(programs, "ccfCtrl"), "-c", "c.yaml", "-u", 0)));
  await acquire(camera, 1);
  expect(Object.values(await camera.getAll(["pipe.main.mine.m", "pipe.main.levels.min"]))).toEqual([7, 1000]);
}

/** Makes its file in a folder that lasts for all the tests, when the first one asks for it. */
function shared(make) {
  const state = {};
  afterAll(() => state.folder && rmSync(state.folder, { recursive: true }));
  return (shell) => {
    state.folder ??= mkdtempSync(join(tmpdir(), "fgf-test-"));
    state.made ??= make(shell, state.folder);
    return state.made;
  };
}

const tarball = shared(async (shell, folder) => {
  await shell.run(packagePath(), "npm", "pack", "--pack-destination", folder);
  return join(folder, `envision-fgf-${VERSION}.tgz`);
});

/** A repository of the working files, so that what is not yet committed is tested too. */
const repositoryUrl = shared(async (shell, repository) => {
  const paths = await shell.run(packagePath(), "git", "ls-files", "-co", "--exclude-standard");
  for (const path of paths.trim().split("\n")) {
    mkdirSync(dirname(join(repository, path)), { recursive: true });
    if (existsSync(packagePath(path))) cpSync(packagePath(path), join(repository, path));
  }
  const commit = "git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm test";
  await shell.run(repository, "sh", "-c", commit);
  return `git+file://${repository}`;
});

function gitUrl(shell, context) {
  if (!existsSync(packagePath(".git"))) context.skip("needs a git checkout");
  return repositoryUrl(shell);
}

const slow = { timeout: INSTALL_TIMEOUT_MS };

it("works from a tarball, installed globally, and the application that it makes runs with no edit", slow, async () => {
  const shell = createShell();
  const [prefix, work] = [scratchFolder(), scratchFolder()];
  await shell.run(prefix, "npm", "install", "--global", "--prefix", prefix, await tarball(shell));
  await expectInstallation(shell, join(prefix, "bin"), work);

  const app = join(work, "My Camera");
  await shell.run(work, join(prefix, "bin", "fgfNewApp"), app);
  await shell.run(app, "npm", "install");
  expect(await shell.run(app, "npm", "test")).toMatch(/pass 3/);
  writeFileSync(join(app, "README.md"), "mine");
  const again = shell.start(work, join(prefix, "bin", "fgfNewApp"), app);
  expect([await again.ended, again.stderr]).toEqual([1, expect.stringContaining("exists, and nothing was written")]);
  expect(readFileSync(join(app, "README.md"), "utf8")).toBe("mine");
});

it.for([
  ["a tarball", tarball],
  ["a git URL", gitUrl],
])("works from %s, installed after npm init -y", slow, async ([, make], context) => {
  const shell = createShell();
  const work = scratchFolder();
  await shell.run(work, "npm", "init", "-y");
  await shell.run(work, "npm", "install", await make(shell, context));
  await expectInstallation(shell, join(work, "node_modules", ".bin"), work);
  for (const file of ["pyproject.toml", "envision_fgf/camera.py", "envision_fgf/py.typed"])
    expect(existsSync(join(work, "node_modules", "envision-fgf", "python", file)), file).toBe(true);
});

it("works from a git URL, installed globally", slow, async (context) => {
  const shell = createShell();
  const prefix = scratchFolder();
  await shell.run(prefix, "npm", "install", "--global", "--prefix", prefix, await gitUrl(shell, context));
  await expectInstallation(shell, join(prefix, "bin"), scratchFolder());
});
