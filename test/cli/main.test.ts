// A program's `main` has only what it is given, so several can run in one process.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Users } from "../../src/service/access/users.js";
import { scratchFolder } from "../support/outside.js";
import { expectOneLine, run, startSimulator } from "../support/programs.js";

const handlerCounts = () => ["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => process.listenerCount(signal));

it("two servers each keep to their own folder, environment, output and interruption", async () => {
  const handlers = handlerCounts();
  const quietFolder = scratchFolder();
  const loudFolder = scratchFolder();
  const [quiet, loud] = await Promise.all([
    startSimulator(["--start", "--pki", "keys"], { cwd: quietFolder, env: {} }),
    startSimulator(["--start", "-l", "INFO"], {
      cwd: loudFolder,
      env: { DATAROOT: "night", XDG_CONFIG_HOME: join(loudFolder, "config") },
    }),
  ]);
  expect(handlerCounts()).toEqual(handlers);
  const record = ({ endpoint }) => run("fgf-client", ["-u", endpoint, "record", "--frames", 1, "--id", "a"]);
  expect(await Promise.all([quiet, loud].map(record))).toMatchObject([
    { status: 0, stdout: `${join(quietFolder, "data", "a.fits")}\n` },
    { status: 0, stdout: `${join(loudFolder, "night", "a.fits")}\n` },
  ]);
  expect(readdirSync(quietFolder)).toEqual(["data", "keys"]);
  expect(readdirSync(loudFolder)).toEqual(["config", "night"]);

  expect(await quiet.simulator.stop()).toBe(0);
  expect(await loud.camera.get("stat.sSubstate")).toBe("Acquisition");
  expect(quiet.simulator).toMatchObject({ stdout: `fgfSim is ready at ${quiet.endpoint}\n`, stderr: "" });
  expect(loud.simulator.stderr).toContain("INFO app: the state is Operational;Acquisition");
});

it("fgfUsers takes a password from its environment, or else from its input, and no option of an earlier call", async () => {
  const cwd = scratchFolder();
  const add = (args, options) => run("fgf-users", ["add", "users.yaml", ...args], { cwd, env: {}, ...options });
  await add(["ann", "--role", "operator"], { env: { FGF_PASSWORD: "from the shell" }, input: "unread\n" });
  await add(["bob"], { input: "typed in\n" });
  expectOneLine(await add(["eve"]), /the password is empty/);
  const users = new Users(join(cwd, "users.yaml"), console);
  expect(await users.logIn("ann", "from the shell", "127.0.0.1")).toBe("operator");
  expect(await users.logIn("bob", "typed in", "127.0.0.1")).toBe("observer");
});

it("daqDpmMerge reads - from its input, and makes the product in its folder", async () => {
  const cwd = scratchFolder();
  const keywords = [{ type: "valueKeyword", name: "OBJECT", value: "M 13" }];
  const input = JSON.stringify({
    target: { fileId: "x" },
    sources: [{ type: "fitsKeywords", sourceName: "k", keywords }],
  });
  expect(await run("daq-dpm-merge", ["-"], { cwd, input })).toMatchObject({
    status: 0,
    stdout: `${join(cwd, "x.fits")}\n`,
  });
  expect(readFileSync(join(cwd, "x.fits"), "latin1")).toContain("OBJECT  = 'M 13");
});
