import { once } from "node:events";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { within } from "../../src/base/clock.js";
import { packagePath, VERSION } from "../../src/base/package.js";
import { encodeHeader, formatCard } from "../../src/fits/cards.js";
import { Child } from "../../src/testing/child.js";
import { listen, writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { need, scratchFolder } from "../support/outside.js";
import { acquire, connect, expectOneLine, run, start, startSimulator } from "../support/programs.js";

const { bin } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const headerOf = (cards) =>
  encodeHeader(Object.entries({ SIMPLE: true, BITPIX: 16, ...cards }).map(([key, value]) => formatCard(key, value)));

it.for(Object.entries(bin))(
  "%s has -h and --version, and answers wrong usage with one line and status 2",
  async ([name, path]) => {
    const program = path.match(/([\w-]+)\.js$/)[1];
    expect(await run(program, ["-h"])).toMatchObject({ status: 0, stdout: expect.stringContaining(`Usage: ${name}`) });
    expect(await run(program, ["--version"])).toEqual({ status: 0, stdout: `${VERSION}\n`, stderr: "" });
    expectOneLine(await run(program, ["--no-such-option"], { isProcess: true }), new RegExp(`^${name}: .*option`), 2);
  },
);

async function expectRefusal(args, message) {
  const starting = hostSimulator(args);
  await expect(starting).rejects.toThrow(message);
  await expect(starting).rejects.toMatchObject({ name: "UserError", message: expect.not.stringContaining("\n") });
}

describe("fgfSim refuses in one line", () => {
  it("a missing file", async () => {
    const cwd = scratchFolder();
    expectOneLine(await run("fgf-sim", ["-u", 0, "-s", "f.fits"], { cwd }), /cannot read .*f\.fits: no such file/);
  });

  it.for([
    ["an empty file", (path) => writeFileSync(path, ""), /f\.fits: it is empty/],
    ["a truncated file", (path) => truncateSync(writeRampCube(path, 64, 64, 2), 9000), /f\.fits: it is truncated/],
    ["a file that is not FITS", (path) => writeFileSync(path, "GIF89a".repeat(999)), /f\.fits: it is not a FITS file/],
    ["a file with no image", (path) => writeFileSync(path, headerOf({ NAXIS: 0 })), /f\.fits: it holds no image/],
    [
      "an image too large for one sample",
      (path) => {
        writeFileSync(path, headerOf({ NAXIS: 2, NAXIS1: 8000, NAXIS2: 8000 }));
        truncateSync(path, 2880 + 128e6);
      },
      /8000 x 8000 int16 image is too large for one RTMS sample.*raise the MTU/,
    ],
  ])("%s", async ([, write, message]) => {
    const path = join(scratchFolder(), "f.fits");
    write(path);
    await expectRefusal(["--mtu", 1500, "-s", path], message);
  });

  it.for([
    [["-n", "nosuch0"], /unknown network interface "nosuch0".*127\.0\.0\.1/],
    [["-a", "::1"], /not an IPv4 address/],
  ])("%s", ([args, message]) => expectRefusal(args, message));

  it("a port in use", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => void server.close());
    expectOneLine(
      await run("fgf-sim", ["-u", server.address().port], { isProcess: true }),
      /cannot serve OPC UA .*port is in use/,
    );
  });

  it.for([
    [["--ua-host", "0.0.0.0"], /--allow-anonymous/, 1],
    [["-p", "70000"], /--port.*70000/, 2],
    [["--rate", "fast"], /--rate.*fast/, 2],
    [["-l", "LOUD"], /unknown log level "LOUD"/, 2],
  ])("%s", async ([args, message, status]) => {
    expectOneLine(await run("fgf-sim", ["-u", 0, ...args]), message, status);
  });
});

describe("fgfSim", () => {
  it.for(["SIGINT", "SIGTERM"])(
    "sends what it has queued on %s, and exits by itself within two seconds",
    async (signal) => {
      const { images, port, counts } = await listen();
      const cube = writeRampCube(join(scratchFolder(), "c"), 20, 20, 1);
      // 15 frames are taken at once, and need 8 ms each on the wire.
      const args = ["-s", cube, "-p", port, "--rate", 1e5, "--max-gbps", 0.001];
      const { simulator, camera } = await startSimulator(args, { isProcess: true });
      await camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": 15 });
      await camera.call("Start");
      await expect.poll(() => camera.get("stat.nFrameCounter"), { interval: 1 }).toBe(15);
      expect(await within(2000, simulator.stop(signal))).toBe(0);
      await expect.poll(() => images.length).toBe(15);
      expect(counts()).toMatchObject({ incomplete: 0, missed: 0 });
      expect(simulator.stderr).toBe("");
    },
  );

  it("starts twice side by side with an unwritable HOME, and prints the ready line and nothing else", async () => {
    const env = { ...process.env, HOME: "/dev/null/home", XDG_CONFIG_HOME: "/dev/null/config" };
    const both = await Promise.all([1, 2].map(() => startSimulator([], { env, isProcess: true })));
    await acquire(both[0].camera, 2);
    expect(await Promise.all(both.map(({ camera }) => camera.get("stat.nFrameCounter")))).toEqual([2, 0]);
    for (const { simulator, endpoint } of both) {
      expect(await simulator.stop()).toBe(0);
      expect([simulator.stdout, simulator.stderr]).toEqual([`fgfSim is ready at ${endpoint}\n`, ""]);
    }
  });

  it("is reached by localhost and by address, and listens on that address alone", async (context) => {
    need(context, "linux");
    const { endpoint } = await hostSimulator();
    expect(endpoint).toMatch(/^opc\.tcp:\/\/127\.0\.0\.1:[1-9]\d*$/);
    expect(await (await connect(endpoint.replace("127.0.0.1", "localhost"))).get("stat.sSubstate")).toBe("Idle");
    await expect(connect(endpoint.replace("127.0.0.1", "127.0.0.2"))).rejects.toThrow("nothing listens there");
  });

  it("takes levels and a log file from a log4cplus properties file, however it was saved", async () => {
    const cwd = scratchFolder();
    const properties = [
      "\ufeff# levels",
      "log4cplus.rootLogger=ERROR, console, file",
      "log4cplus.logger.pipe = info",
      "log4cplus.appender.file=log4cplus::FileAppender",
      "log4cplus.appender.file.File=sim.log",
    ];
    writeFileSync(join(cwd, "log.properties"), properties.join("\r\n"), "utf16le");
    await startSimulator(["-f", "log.properties"], { cwd });
    expect(JSON.parse(readFileSync(join(cwd, "sim.log"), "utf8"))).toMatchObject({
      level: "INFO",
      name: "pipe.main.rtms",
    });
    expect((await run("fgf-sim", ["--list-loggers"])).stdout).toMatch(/^app\nopcua\nacquisition\npipe\.main\.rtms\n/);
  });
});

describe("fgfClient", () => {
  it("reads, writes, calls and lists, and prints a refusal's reason", async () => {
    const { endpoint } = await hostSimulator();
    const client = (...args) => run("fgf-client", ["-u", new URL(endpoint).port, ...args]);
    const json = async (...args) => JSON.parse((await client("--json", ...args)).stdout);
    expect((await client("set", "ctrl.nWidth=100", "ctrl.lrExpoTime=2e-3")).status).toBe(0);
    expect((await client("setup")).status).toBe(0);
    expect((await client("get", "stat.nWidth")).stdout).toBe("100\n");
    expect(await json("status")).toMatchObject({ "stat.sSubstate": "Idle", "stat.lrExpoTime": 0.002 });
    expect((await client("call", "GetLoggers")).stdout).toContain("acquisition");
    expect((await client("list")).stdout).toMatch(/Start +\(String\) -> Int16[\s\S]*ctrl\.nWidth +UInt32 +ReadWrite/);
    expectOneLine(await client("start", "soon"), /Start: "soon" is no ISO 8601 time/);
    expectOneLine(await client("set", "ctrl.nWidth=0"), /ctrl\.nWidth does not take 0: BadOutOfRange/);
    expectOneLine(await client("get", "stat.nWdith"), /no variable "stat\.nWdith"; the nearest is "stat\.nWidth"/);
    expectOneLine(await client("set", "ctrl.nWidth"), /no NODE=VALUE/, 2);
    expect([(await client("reset")).status, (await client("stop")).status]).toEqual([0, 0]);
  });

  it("watches changes, and says when the camera has gone", async () => {
    const { endpoint, application } = await hostSimulator();
    const watcher = start("fgf-client", ["-u", endpoint, "watch"], { isProcess: true });
    await watcher.waitFor(/stat\.sSubstate Idle/);
    expect(await run("fgf-client", ["-u", endpoint, "start"])).toEqual({ status: 0, stdout: "", stderr: "" });
    await watcher.waitFor(/stat\.sSubstate Acquisition[\s\S]*stat\.nFrameCounter [1-9]/);
    await application.close();
    expect(await watcher.ended).toBe(1);
    expect(watcher.stderr).toBe("fgfClient: the connection to the camera was lost\n");
    expectOneLine(await run("fgf-client", ["-u", endpoint, "status"]), /cannot connect.*nothing listens there/);
  });
});

it("the demonstration of npm start shows frames arriving until it is interrupted", async () => {
  const demo = new Child([process.execPath, packagePath("scripts", "demo.mjs")]);
  try {
    await demo.waitFor(/[1-9]\d* frames of 256 x 256 uint16/);
    expect((await fetch((await demo.waitFor(/http:\S+/))[0])).status).toBe(200);
  } finally {
    expect(await demo.stop("SIGINT")).toBe(0);
  }
});
