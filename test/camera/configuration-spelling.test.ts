// Configurations as people and ESO's tools write them.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { boot, loadSettings, plugin, project } from "../support/application.js";
import { writeRampCube } from "../support/frames/images.js";

const pipeline = (lists) => `server:\n  tasks:\n    processing: [{ ${lists} }]\n`;

it("text stays as it was typed, in values, names and properties, and numbers are still numbers", async () => {
  const folder = project({
    "config.yaml": `server:
  server_id: 007
  devices:
    - { adapter: ./camera.js, width: 0x10, height: 08, properties: [{ name: Id, value: 1.10 }, { name: gain, value: 0x10 }] }
  tasks:
    processing: [{ pipeline: 01, publishers: [{ name: fits, adapter: fits }] }]
dcs:
  expo: { frame_rate: 1e3 }
  01: { fits: { <<: { basename: 0012 }, overwrite: True } }
`,
    "camera.js": plugin(
      "Adapter",
      "params: { gain: z.int() }, write: (name, value, { params }) => note(value, params.gain), receive: (_, c) => c.awaitExposure()",
    ),
  });
  const { app, get, rec, acquire } = await boot(folder);
  await rec("RecStart");
  await acquire(1);
  expect(basename((await rec("RecStop")).dpFiles[0])).toBe("0012.fits");
  expect(readFileSync(join(folder, "notes.txt"), "utf8")).toBe("1.10 16\n");
  const values = ["stat.nWidth", "stat.nHeight", "ctrl.lrFrameRate", "pipe.01.fits.overwrite"].map(get);
  expect([app.settings.namespace.root, ...values]).toEqual(["Cameras.007", 16, 8, 1000, true]);
});

it("~ and variables are expanded in a configuration's paths, and never in a client's", async () => {
  const home = project({});
  writeRampCube(join(home, "cube.fits"), 4, 4, 1);
  for (const name of ["HOME", "DATAROOT"]) vi.stubEnv(name, home);
  onTestFinished(() => void vi.unstubAllEnvs());
  const configured = (dark) =>
    project({
      "config.yaml": `${pipeline("recipes: [{ name: cal, adapter: calibrate }]")}  file_folders: [~/]
dcs:\n  sim: { file: ~/cube.fits }\n  main:\n    cal:\n      dark: ${dark}\n`,
    });
  const { get, set } = await boot(configured("$DATAROOT/cube.fits"));
  expect([get("stat.nWidth"), get("pipe.main.cal.dark")]).toEqual([4, join(home, "cube.fits")]);
  for (const path of ["~/cube.fits", "$DATAROOT/cube.fits"])
    await expect(set("pipe.main.cal.flat", path)).rejects.toThrow(`there is no file ${path}`);
  await expect(loadSettings(configured("$NO_SUCH_PLACE/cube.fits"))).rejects.toThrow(
    /:9: .*variable NO_SUCH_PLACE, which is not set/,
  );
});

it.for(["{ time: 1,5 }", "\n    time: 1,5", "{ win_width: 1,024, nb: 2 }"])(
  "a comma in a number is named as the cause in %j",
  async (expo) => {
    const folder = project({ "config.yaml": `dcs:\n  expo: ${expo}\n` });
    await expect(loadSettings(folder)).rejects.toThrow(/config\.yaml:[23]: .*1,(5|024).*decimal point/);
  },
);

it("a setup of ESO's with a high ddt_max_rate and a needless file runs, with a warning for each", async () => {
  const config = (rate) => `${pipeline("publishers: [{ name: ddt, adapter: ccf::common::PubDdt }]")}dcs:
  sim: { type: Pattern, file: image/ifw/ccf/absent.fits }
  main: { ddt: { ${rate}: 1000 } }\n`;
  const { app, get } = await boot(project({ "config.yaml": config("ddt_max_rate") }));
  expect(get("pipe.main.ddt.max_rate")).toBe(100);
  expect(app.settings.notices.join("\n")).toMatch(
    /:6: ddt_max_rate 1000 .* so it is 100\n.*:5: the type Pattern plays no file/,
  );
  await expect(loadSettings(project({ "config.yaml": config("max_rate") }))).rejects.toThrow("max_rate cannot be 1000");
});
