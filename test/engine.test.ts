import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { Controller } from "../src/app/controller.js";
import { Logging } from "../src/app/logging.js";
import { simulatorSettings } from "../src/app/simulator-preset.js";
import { wrapToType } from "../src/opcua/values.js";
import { Books, CAMERA, STAGE } from "../src/pipeline/counters.js";
import { scratchFolder } from "./support/outside.js";

/** The simulator, with the body of `publish` in place of its stream. */
async function boot(publish) {
  const path = join(scratchFolder(), "publisher.mjs");
  writeFileSync(path, `export default { publish(frame) { ${publish} } };`);
  const settings = simulatorSettings({ rateHz: 10_000, stream: {} });
  settings.engine.pipelines[0].publishers[0].url = pathToFileURL(path).href;
  settings.engine.hangTimeoutSeconds = 3;
  const options = {
    settings,
    reloadSettings: async () => settings,
    books: new Books(),
    logging: new Logging({ level: "notice" }),
  };
  const controller = new Controller(options);
  onTestFinished(() => controller.exit());
  await controller.boot();
  return controller;
}

it("200 Start/Stop cycles leave every slot free", async () => {
  const app = await boot("");
  for (let cycle = 0; cycle < 200; cycle++) {
    app.controls.write("nBinX", 1 + (cycle % 2));
    await app.start();
    await new Promise((resolve) => setTimeout(resolve, cycle % 3));
    await app.stop();
    expect([app.state, app.engine.slotsInUse]).toEqual(["idle", 0]);
  }
  expect(app.books.camera[CAMERA.total]).toBeGreaterThan(200);
  expect(app.books.stage("main.rtms")[STAGE.frames]).toBe(app.books.camera[CAMERA.total]);
});

it.for([
  ["process.exit(3)", /publisher main\.rtms ended its worker with status 3/],
  ["for (;;);", /publisher main\.rtms has hung its worker for 3 s/],
  ["setTimeout(() => { throw new Error('boom'); })", /publisher main\.rtms crashed its worker: boom/],
])("a worker that meets `%s` brings Error, Reset rebuilds it, and no frame goes uncounted", async ([deed, cause]) => {
  const app = await boot(`if (frame.number === 5) ${deed}`);
  await app.start();
  await expect.poll(() => app.state).toBe("error");
  expect(app.systemErrorText).toMatch(cause);
  await expect(app.start()).rejects.toThrow("call Reset");
  await app.reset();
  await app.start();
  await expect.poll(() => app.books.camera[CAMERA.sinceStart]).toBeGreaterThan(50);
  await app.stop();
  const counts = app.books.stage("main.rtms");
  expect([app.state, counts[STAGE.frames] + counts[STAGE.failed]]).toEqual(["idle", app.books.camera[CAMERA.total]]);
});

it("a count wraps at the size of its node", () => {
  expect([wrapToType("UInt32", 2 ** 32 + 5), wrapToType("Int16", 32768), wrapToType("UInt64", 2 ** 40)]).toEqual([
    5,
    -32768,
    2n ** 40n,
  ]);
});
