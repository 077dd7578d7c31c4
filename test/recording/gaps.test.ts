// A recording of a set duration says for how much of it no frames came.
import { expect, it } from "vitest";
import { FrameGaps } from "../../src/engine/worker/frame-gaps.js";
import { openBrowser, userOf } from "../support/browser.js";
import { range } from "../support/frames/recordings.js";
import { hostSimulator } from "../support/hosted.js";
import { need, scratchFolder } from "../support/outside.js";
import { run } from "../support/programs.js";
import { pythonShell } from "../support/python-shell.js";

it.for([
  ["a steady camera", 0.1, range(0, 10, 0.1), 0.1, 0],
  ["a stall at the end", 0.1, range(0, 1, 0.1), 9.1, 9],
  ["two stalls in the middle", 0.1, [...range(0, 1, 0.1), ...range(4, 5, 0.1), ...range(9, 10, 0.1)], 0.1, 7],
  ["one frame, and then none", 0.1, [0], 10, 9.9],
  ["a stream that is slower than the setup says", 0.1, range(0, 10, 1), 1, 0],
  ["a host that is late by a tenth of a second", 0.001, [...range(0, 1, 0.001), ...range(1.1, 2, 0.001)], 0, 0],
])("finds the time that is missing with %s", ([, periodSeconds, times, tailSeconds, missingSeconds]) => {
  const gaps = new FrameGaps(periodSeconds);
  for (const timeSeconds of times) gaps.add({ timeSeconds, startSeconds: timeSeconds - 0.001 });
  expect(gaps.missingSeconds(tailSeconds)).toBeCloseTo(missingSeconds, 6);
});

it("the status, the command, Python and the page tell of a camera that stalls", async (context) => {
  need(context, "chromium", "numpy");
  const { camera, endpoint, page: url } = await hostSimulator(["--dataroot", scratchFolder(), "--http-port", 0]);
  await camera.set({ "ctrl.nWidth": 8, "ctrl.nHeight": 8, "ctrl.lrFrameRate": 50 });
  await camera.call("Start");
  const stall = (seconds) => camera.call("device.Write", "stall", String(seconds));
  const status = async () => JSON.parse(await camera.call("rec.RecStatus").catch(() => "{}"));
  async function stalled(recording) {
    await expect.poll(status).toSatisfy((now) => now.status === "Active" && now.framesProcessed > 0);
    await stall(600);
    return recording.finally(() => stall(0));
  }

  const command = await stalled(run("fgf-client", ["-u", endpoint, "record", "--seconds", 3]));
  const { secondsMissing, framesProcessed, ...rest } = await status();
  expect(rest).toMatchObject({ status: "Completed", starved: true });
  expect(secondsMissing).toBeCloseTo(3 - framesProcessed / 50, 0);
  expect(command).toMatchObject({ status: 0, stderr: expect.stringMatching(/no frames came for [\d.]+ of its 3 s/) });
  const { page } = await openBrowser();
  await page.goto(url);
  await userOf(page)
    .sees("#recording-status")
    .toContain(`${secondsMissing.toFixed(1)} s missing`);

  const python = pythonShell();
  await python(
    `import warnings\nfrom envision_fgf import *\nwarnings.simplefilter("error")\ncamera = Camera("${url}")`,
  );
  await expect(stalled(python("camera.record(seconds=3)"))).rejects.toThrow(
    /FramesMissing: the recording lacks [\d.]+ s/,
  );
  await stall(600);
  await expect(python("camera.record(1000, timeout=0.2)")).rejects.toThrow(/RecordingTimeout: its timeout of 0.2 s/);
  expect((await status()).status).toBe("Stopped");
});
