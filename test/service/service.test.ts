// A server that is no camera, the manual's shutter, gets everything that servers share from src/service.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath, VERSION } from "../../src/base/package.js";
import { hashPassword, saveUser } from "../../src/service/access/users-file.js";
import { Child } from "../../src/testing/child.js";
import { filesShownIn, project } from "../support/application.js";
import { openBrowser, userOf } from "../support/browser.js";
import { need, scratchFolder } from "../support/outside.js";
import { plainClient } from "../support/plain-client.js";
import { endpointOf } from "../support/programs.js";
import { ask, openViewer, pageOf } from "../support/web.js";

function startShutter(args, options?) {
  const clone = project(filesShownIn("guides/writing-a-server.md"));
  symlinkSync(packagePath("dist"), join(clone, "dist"));
  return new Child([process.execPath, join(clone, "shutter.mjs"), "-u", 0, ...args], options);
}

it("has its nodes, the std methods and the reasons for refusals over OPC UA, and ends at std.Exit", async () => {
  const server = startShutter([]);
  const { read, write, call } = await plainClient(await endpointOf(server), "ns=4;s=Shutter");
  const reason = async () => (await read("stat.sRpcErrorText"))[1];
  expect([await call("std.GetState"), await call("std.GetVersion")]).toEqual(["NotOperational;NotReady", VERSION]);
  expect([await call("std.Enable"), await call("std.GetStatus"), await reason()]).toEqual([
    "BadInvalidState",
    "NotOperational;NotReady",
    "std.Enable: not possible in the state NotOperational;NotReady",
  ]);
  expect([await write("blade.isOpen", "Boolean", true), await reason()]).toEqual([
    "BadInvalidState",
    "blade.isOpen: not possible in the state NotOperational;NotReady",
  ]);
  expect([await call("std.Init"), await call("std.Enable"), await reason()]).toEqual(["OK", "OK", ""]);
  expect([await write("blade.isOpen", "Boolean", true), await read("blade.isOpen")]).toEqual([
    "Good",
    ["Boolean", true],
  ]);
  expect([await call("std.Stop"), await read("blade.isOpen")]).toEqual(["OK", ["Boolean", false]]);
  expect([await call("Expose"), await call("Wait"), await read("blade.isOpen")]).toEqual([
    "OK",
    "Done",
    ["Boolean", false],
  ]);

  await call("std.SetLogLevel", '{"level": "info", "logger": "blade"}');
  expect(JSON.parse(await call("std.GetLogLevel"))).toEqual([
    { logger: "app", level: "ERROR" },
    { logger: "opcua", level: "ERROR" },
    { logger: "blade", level: "INFO" },
  ]);
  expect([await call("std.Disable"), await call("std.Reset"), await call("std.Exit")]).toEqual(["OK", "OK", "OK"]);
  expect(await server.ended).toBe(0);
  expect(server.stderr.match(/INFO blade: the state is \S+/g).map((line) => line.split(";")[1])).toEqual([
    "Ready",
    "NotReady",
    "NotRunning",
  ]);
});

it("has users, HTTP, metrics and health but nothing of a camera's, and ends at a signal", async () => {
  const cwd = scratchFolder();
  for (const role of ["observer", "operator"])
    await saveUser(join(cwd, "users.yaml"), { name: role, role, hash: await hashPassword("secret") });
  const server = startShutter(["--http-port", 0, "--users", "users.yaml", "--pki", "pki", "-l", "INFO"], { cwd });
  const page = await pageOf(server);
  const as = (user, route, body?) => ask(page + route, { auth: `${user}:secret`, body });
  const open = { values: { "blade.isOpen": true } };

  for (const path of ["std.Init", "std.Enable"]) await as("operator", "api/call", { path });
  const statuses = [];
  for (const user of ["stranger", "observer", "operator"]) statuses.push((await as(user, "api/write", open)).status);
  expect(statuses).toEqual([401, 403, 200]);
  expect(JSON.parse((await as("observer", "api/model")).text)).toMatchObject({
    root: "Shutter",
    variables: [
      { path: "blade.isOpen", isWritable: true },
      { path: "stat.sRpcErrorText" },
      { path: "stat.nActiveAlarms" },
    ],
  });
  const metrics = (await as("observer", "metrics")).text.split("\n").filter((line) => / 1$/.test(line));
  expect(metrics).toEqual(['fgf_state{state="Operational;Idle"} 1', "shutter_open 1"]);
  expect([(await as("observer", "")).status, (await as("observer", "api/recordings")).status]).toEqual([200, 404]);
  expect(await openViewer(page)).toBe(401);
  await expect(plainClient(await endpointOf(server))).rejects.toThrow(/End point must exist .* securityMode = None/);

  expect(await ask(`${page}healthz`)).toEqual({ status: 200, text: '{"state":"Operational;Idle","alarms":[]}' });
  await as("operator", "api/call", { path: "Jam" });
  expect(await ask(`${page}healthz`)).toEqual({ status: 503, text: '{"state":"Operational;Error","alarms":[]}' });
  expect(await server.stop("SIGTERM")).toBe(0);
  expect(server.stderr).toContain("INFO blade: the state is Off;NotRunning");
});

it("has a page with its state, its nodes as forms, and the reasons for refusals", async (context) => {
  need(context, "chromium");
  const server = startShutter(["--http-port", 0]);
  const { page, errors } = await openBrowser();
  const { press, sees } = userOf(page);
  await page.goto(await pageOf(server));
  await sees("#state").toContain("NotReady");
  await page.getByLabel("blade.isOpen").click();
  await sees("#refusal-text").toContain("not possible in the state NotOperational;NotReady");
  await expect.poll(() => page.getByLabel("blade.isOpen").isChecked()).toBe(false);

  for (const group of ["std", "Commands"]) await page.getByText(group, { exact: true }).click();
  await press("std.Init");
  await sees("#state").toMatch(/\bReady/);
  await press("std.Enable");
  await sees("#state").toContain("Idle");
  await page.getByLabel("blade.isOpen").click();
  await expect.poll(async () => (await ask(`${page.url()}metrics`)).text).toContain("shutter_open 1");
  await press("Jam");
  await sees("#system-error").toContain("the blade is jammed");
  await expect.poll(() => page.getByLabel("blade.isOpen").isChecked()).toBe(false);

  await press("std.Exit");
  await sees("#question-text").toContain("Exit ends the server");
  expect(errors).toEqual([expect.stringContaining("409")]);
  await page.locator("#question-yes").click();
  expect(await server.ended).toBe(0);
  await sees("#connection-lost").toContain("The connection is lost");
});

it("lists its loggers without starting", async () => {
  const server = startShutter(["--list-loggers"]);
  expect([await server.ended, server.stdout]).toEqual([0, "app\nopcua\nblade\n"]);
});
