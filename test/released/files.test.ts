// Files that commit ab21ff3 wrote or read still open and run. Never change them: users cannot change theirs either.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, it, onTestFinished } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { CameraClient } from "../../src/opcua/client/client.js";
import { boot, project } from "../support/application.js";
import { read } from "../support/frames/fits-input.js";
import { inspect, range } from "../support/frames/recordings.js";
import { need } from "../support/outside.js";
import { endpointOf, start, untilState } from "../support/programs.js";
import { COMPILER_OPTIONS } from "./exports.js";

const RELEASE = packagePath("test", "fixtures", "ab21ff3");

function releasedProject() {
  const folder = project({});
  cpSync(join(RELEASE, "project"), folder, { recursive: true });
  return folder;
}

it("a configuration runs with its setup, namespace, users, log properties and a plugin of each kind", async () => {
  const cwd = releasedProject();
  const flags = ["--users", "users.yaml", "--pki", "pki", "-f", "log.properties"];
  const endpoint = await endpointOf(start("ccf-ctrl", ["-c", "config.yaml", "-u", 0, ...flags], { cwd }));
  const serverCertificate = join(cwd, "pki/own/certs/certificate.pem");
  const camera = await CameraClient.connect(endpoint, { user: "night-shift", password: "released", serverCertificate });
  onTestFinished(() => camera.close());
  await camera.set({ "ctrl.nBias": 4 });
  await camera.call("Start");
  await untilState(camera, "Idle");

  expect(camera.root).toBe("Cameras.Released");
  const nodes = { "stat.nSeen": 3, "stat.lrChipTemp": 233.15, "notes.sObserver": "nobody", "ctrl.lrFrameRate": 500 };
  expect(await camera.getAll(Object.keys(nodes))).toEqual(nodes);
  expect([await camera.call("Double", 21), await camera.call("std.GetLogLevel")]).toEqual([[42], [7]]);
  expect(readFileSync(join(cwd, "notes.txt"), "utf8")).toBe("0 5 3 uint16 8\n1 5 3 uint16 2008\n2 5 3 uint16 4008\n");
  expect(readFileSync(join(cwd, "camera.log"), "utf8")).toContain("the state is Operational;Acquisition");
});

it("a program compiles with the types that fgfGenerator wrote for it", () => {
  const options = { ...COMPILER_OPTIONS, typeRoots: [packagePath("node_modules", "@types")] };
  const program = ts.createProgram([join(releasedProject(), "program.ts")], options);
  const problems = ts.getPreEmitDiagnostics(program);
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, " "))).toEqual([]);
});

it("recordings open with their pixels", () => {
  const valuesOf = (name, hdu?) => read(join(RELEASE, "recordings", `whole_main_${name}.fits`), hdu).values;
  const planes = [0, 1000, 2000].map((first) => range(first, first + 15));
  expect(valuesOf("cube")).toEqual(planes.flat());
  expect(["1", "2", "3"].map((hdu) => valuesOf("mef", hdu))).toEqual(planes);
  expect(valuesOf("single_000001")).toEqual(planes[0]);
});

it("interrupted recordings are recovered whole, and finished ones beside them stay as they are", async (context) => {
  need(context, "astropy", "fitsverify");
  const folder = releasedProject();
  const data = join(folder, "data");
  cpSync(join(RELEASE, "recordings"), data, { recursive: true });
  await boot(folder);
  const whole = readdirSync(join(RELEASE, "recordings")).filter((name) => name.startsWith("whole"));
  const recovered = ["cut_main_cube.fits", "cut_main_mef.fits"];
  expect(readdirSync(data)).toEqual([...recovered, ...whole]);
  for (const name of whole)
    expect(readFileSync(join(data, name))).toEqual(readFileSync(join(RELEASE, "recordings", name)));
  for (const file of inspect(recovered.map((name) => join(data, name)))) {
    expect(file).toMatchObject({ FRAME: [3, 4, 5], firsts: [3000, 4000, 5000], first_pixel: [6000, 8000, 10_000] });
    expect([file.ramps, file.header.OBJECT, file.header["ESO ACQ MODEL"]]).toEqual([true, "M 92", "Ramp"]);
  }
});
