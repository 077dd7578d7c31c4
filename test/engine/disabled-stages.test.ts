// Switching a stage off must never hand the stages behind it frames that they cannot take.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { boot, configOf, plugin, project, stages } from "../support/application.js";

const MIRROR = plugin(
  "Publisher",
  `checkFrames({ pixelType }) { if (pixelType !== "float32") throw new Error("it takes only slopes"); },
   publish: ({ pixelType }) => note(pixelType)`,
);
const typesSeenIn = (folder) => new Set(readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n"));

async function bootSensor(slopes = "shack_hartmann", params = { grid_x: 2, grid_y: 2, pitch: 8 }, files = {}) {
  const processing = [{ recipes: stages({ slopes }), publishers: stages({ mirror: "./mirror.js" }) }];
  const config = configOf(processing, { main: { slopes: params } });
  const folder = project({ "config.yaml": config, "mirror.js": MIRROR, ...files });
  return { folder, ...(await boot(folder)) };
}

it.for(["idle", "acquiring"])("when %s, disabling the recipe that a publisher needs is refused", async (state) => {
  const { app, set, get } = await bootSensor();
  if (state === "acquiring") await app.start();
  await expect(set("pipe.main.slopes.enabled", false)).rejects.toThrow(/main\.mirror .*it takes only slopes/);
  expect(get("pipe.main.slopes.enabled")).toBe(true);

  await set("pipe.main.mirror.enabled", false);
  await set("pipe.main.slopes.enabled", false);
  await expect(set("pipe.main.mirror.enabled", true)).rejects.toThrow(/main\.mirror .*it takes only slopes/);
  expect([get("pipe.main.mirror.enabled"), app.state]).toEqual([false, state]);
});

it("no order of switches, at any moment, brings raw pixels to that publisher", async () => {
  const { folder, app, set, get } = await bootSensor();
  const paths = ["pipe.main.slopes.enabled", "pipe.main.mirror.enabled", "pipe.main.enabled"];
  // A slow publisher has frames in its queue that were made under the switches as they stood before.
  await set("pipe.main.mirror.delay", 0.002);
  await app.start();
  await expect.poll(() => get("pipe.main.mirror.frames")).toBeGreaterThan(0);
  const switches = fc.array(fc.tuple(fc.constantFrom(...paths), fc.boolean(), fc.nat(4)), { maxLength: 8 });
  const property = fc.asyncProperty(switches, async (steps) => {
    for (const [path, isOn, pauseMs] of steps) {
      await set(path, isOn).catch((error) => expect(error.message).toMatch(/main\.mirror would fail/));
      await sleep(pauseMs);
    }
    expect(typesSeenIn(folder)).toEqual(new Set(["float32"]));
  });
  await fc.assert(property, { seed: 3, numRuns: 40, endOnFailure: true });
});

it("a recipe that blocks while it is disabled may be disabled, and then consumes its frames", async () => {
  const gate = plugin(
    "Recipe",
    `blocksWhenDisabled: true, outputShape: () => ({ width: 2, height: 1, pixelType: "float32" }),
     outputPlace: (input) => input,
     process(_, { createOutput }) { createOutput(2, 1, "float32").pixels.fill(0); }`,
  );
  const { folder, set, acquire, counts } = await bootSensor("./gate.js", {}, { "gate.js": gate });
  await acquire(3);
  await set("pipe.main.slopes.enabled", false);
  await acquire(5);
  expect([counts("main.slopes"), counts("main.mirror")]).toMatchObject([
    { frames: 3, consumed: 5 },
    { frames: 3, consumed: 0, failed: 0 },
  ]);
  expect(typesSeenIn(folder)).toEqual(new Set(["float32"]));
});
