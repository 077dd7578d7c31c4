// The outside tools that judge our files, and what to do on a machine that lacks one.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { findNatsServer } from "../../src/testing/nats-server.js";
import { findPython } from "../../src/testing/python.js";
import { runPython } from "./judge.js";

const succeeds = (command, ...args) => spawnSync(command, args).status === 0;

export const findChromium = () => spawnSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).stdout?.trim();

const NEEDS = {
  chromium: ["the package chromium", findChromium],
  astropy: ["the package python3-astropy", () => findPython("astropy")],
  numpy: ["the package python3-numpy", () => findPython("numpy")],
  matplotlib: ["the package python3-matplotlib", () => findPython("matplotlib") === findPython("numpy")],
  pip: ["the packages python3-pip, python3-setuptools and python3-wheel", () => findPython("setuptools, wheel, pip")],
  nats: ["the package nats-server", findNatsServer],
  photutils: [
    "the packages python3-scipy and python3-photutils",
    () => findPython("photutils") === findPython("astropy") && findPython("astropy"),
  ],
  fitsverify: ["the package fitsverify", () => succeeds("fitsverify", "-h")],
  fpack: ["the package libcfitsio-bin", () => succeeds("fpack", "-V")],
  aravis: ["the package aravis-tools", () => succeeds("sh", "-c", "command -v arv-fake-gv-camera-0.8")],
  mounts: [
    "the right to mount a tmpfs",
    () => process.getuid?.() === 0 && succeeds("unshare", "-m", "mount", "-t", "tmpfs", "none", tmpdir()),
  ],
  nftables: ["the package nftables", () => succeeds("nft", "--version")],
  compiler: ["a C compiler (the package gcc)", () => succeeds("cc", "--version")],
  libusb: ["the package libusb-1.0-0-dev", () => succeeds("test", "-f", "/usr/include/libusb-1.0/libusb.h")],
  curl: ["the package curl", () => succeeds("curl", "--version")],
  openssl: ["the package openssl", () => succeeds("openssl", "version")],
  registry: [
    "git and an npm registry",
    () =>
      succeeds("git", "--version") && succeeds("npm", "view", "zod", "name", "--prefer-offline", "--fetch-retries=0"),
  ],
  realTime: [
    "cores 0 and 1, and the right to real-time priority",
    () => ["0", "1"].every((core) => succeeds("taskset", "-c", core, "chrt", "7", "true")),
  ],
  glibc: [
    "glibc 2.33 or later",
    () => Number(process.report.getReport().header.glibcVersionRuntime?.split(".")[1]) >= 33,
  ],
  linux: ["Linux", () => process.platform === "linux"],
  namespaces: [
    "root and the package iproute2",
    () => process.getuid?.() === 0 && succeeds("unshare", "-n", "ip", "link"),
  ],
};
const found = new Map();

/** Skips the test if something is missing; with CI=true, fails it. */
export function need(context, ...names) {
  for (const name of names) {
    const [what, probe] = NEEDS[name];
    if (!found.has(name)) found.set(name, probe());
    if (found.get(name)) continue;
    if (process.env.CI === "true") throw new Error(`this test needs ${what}`);
    context.skip(`needs ${what}`);
  }
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "fgf-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs Python with `np` and `fits` imported. What it gives to `show` comes back. */
export function python(folder, code) {
  const prelude = "import json, numpy as np\nfrom astropy.io import fits\ndef show(x): print(json.dumps(x))\n";
  const { status, stdout, stderr } = runPython(folder, prelude + code);
  if (status !== 0) throw new Error(stderr || `Python ended with the status ${status}`);
  return stdout ? JSON.parse(stdout) : undefined;
}

/** Writes cert.pem and key.pem for 127.0.0.1 into the folder. */
export function makeCertificate(cwd) {
  const request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=camera -addext";
  // node-opcua may have left an OPENSSL_CONF in this process's environment.
  const env = { PATH: process.env.PATH };
  execFileSync("openssl", [...request.split(" "), "subjectAltName=IP:127.0.0.1"], { cwd, env, stdio: "ignore" });
}

export function expectValidFits(...paths) {
  for (const path of paths) {
    expect(spawnSync("fitsverify", [path], { encoding: "utf8" }).stdout).toContain("0 warning(s) and 0 error(s)");
  }
}
