import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { PIXEL_TYPE_NAMES } from "../base/pixels.js";
import { CONTINUOUS_MODE, FINITE_MODE } from "../base/protocol/op-modes.js";
import { CameraApplication } from "../camera/application.js";
import { readSettings, type Settings } from "../camera/config/settings.js";
import { cameraSource } from "../camera/config/source.js";
import { recProperties } from "../camera/recording/requests.js";
import { startRecording } from "../camera/recording/start.js";
import { Logging } from "../service/logging.js";
import { NodeTable } from "../service/node-table.js";

const WAIT_LIMIT_MS = 30_000;
const FRAMES = 3;

/** One test of a contract, for any test runner: `for (const { name, run } of checks) test(name, run)`. */
export interface Check {
  name: string;
  run(): Promise<void>;
}

export interface ContractOptions {
  /** For an adapter: the rest of its entry under `devices`, such as `address` and `properties`. */
  device?: Record<string, unknown>;
  /** For an adapter: `dcs.expo`. Default: 1 ms at 100 Hz. */
  expo?: Record<string, unknown>;
  /** A publisher's parameters. */
  params?: Record<string, unknown>;
}

/** The real engine around one plugin. */
class Bench {
  static async use(config: object, check: (bench: Bench) => Promise<void>): Promise<void> {
    const dataRoot = mkdtempSync(join(tmpdir(), "fgf-contract-"));
    let application: CameraApplication | undefined;
    try {
      const logging = new Logging();
      const loadSettings = (): Promise<Settings> => readSettings(cameraSource(config), { dataRoot });
      application = await CameraApplication.create({ loadSettings }, logging);
      await application.boot();
      await check(new Bench(application, new NodeTable(application, logging)));
    } finally {
      await application?.stateMachine.exit();
      rmSync(dataRoot, { recursive: true, force: true });
    }
  }

  private constructor(
    readonly app: CameraApplication,
    private readonly nodes: NodeTable,
  ) {}

  get(path: string): number {
    const node = this.nodes.find(path);
    return Number(node?.kind === "variable" ? node.read() : Number.NaN);
  }

  async acquire(frames = FRAMES): Promise<void> {
    const { app } = this;
    Object.assign(app.core.controls.values, { nOpMode: FINITE_MODE, nFrameTarget: frames });
    await app.controller.start();
    for (const startMs = Date.now(); app.core.state === "acquiring" && Date.now() - startMs < WAIT_LIMIT_MS; )
      await sleep(2);
    assert.equal(app.core.state, "idle", app.stateMachine.errorText || `${frames} frames did not get through`);
  }
}

const nameOf = (plugin: string | URL): string => (plugin instanceof URL ? fileURLToPath(plugin) : plugin);

/** What the engine relies on in an adapter, which is given as in a configuration or by its URL. It needs its camera. */
export function adapterContract(
  adapter: string | URL,
  { device, expo = { frame_rate: 100 } }: ContractOptions = {},
): Check[] {
  const processing = [{ publishers: [{ name: "out", adapter: "none" }] }];
  const config = {
    server: { devices: [{ ...device, adapter: nameOf(adapter) }], tasks: { processing } },
    dcs: { expo },
  };
  const checks: Record<string, (bench: Bench) => Promise<void>> = {
    async "delivers whole chips, and a window with binning"(bench) {
      const sizes = (...names: string[]): number[] => names.map((name) => bench.get(`stat.n${name}`));
      await bench.acquire();
      const [width, height] = sizes("ChipWidth", "ChipHeight");
      assert.deepEqual(sizes("Width", "Height"), [width, height]);
      const nWidth = 2 * Math.ceil(width / 4);
      Object.assign(bench.app.core.controls.values, { nOffsetX: width - nWidth, nWidth, nBinX: 2 });
      await bench.acquire();
      assert.deepEqual(
        [...sizes("Width", "Height"), bench.get("pipe.main.out.frames")],
        [nWidth / 2, height, 2 * FRAMES],
      );
    },
    async "starts and stops again and again, also in a long exposure, and works after Reset"(bench) {
      const { app } = bench;
      for (let cycle = 0; cycle < 5; cycle++) await bench.acquire(1);
      Object.assign(app.core.controls.values, { nOpMode: CONTINUOUS_MODE, lrExpoTime: 10 });
      await app.controller.start();
      await sleep(100);
      await app.controller.stop();
      assert.equal(app.core.state, "idle", "receive has to return within context.timeoutMs");
      await app.controller.reset();
      await bench.acquire();
    },
  };
  return Object.entries(checks).map(([name, check]) => ({ name, run: () => Bench.use(config, check) }));
}

/** What the engine relies on in a publisher, which is given as in a configuration or by its URL. */
export function publisherContract(publisher: string | URL, { params }: ContractOptions = {}): Check[] {
  const check = async (bench: Bench): Promise<void> => {
    const { app } = bench;
    const { isRecording } = app.core.settings.engine.pipelines[0].publishers[0];
    const sums: number[] = [];
    if (isRecording) await startRecording(app.core, app.recorder, undefined, recProperties.parse({}));
    // The simulator lends the same pixels to each frame, so a change to them would stay.
    for (const [frames, nWidth] of [
      [1, 33],
      [FRAMES, 33],
      [FRAMES, 1],
      [1, 33],
    ]) {
      app.core.controls.write("nWidth", nWidth);
      await bench.acquire(frames);
      sums.push(bench.get("pipe.main.pixels.sum"));
    }
    assert.equal(bench.get("pipe.main.out.failed"), 0, "it threw on a frame");
    assert.equal(sums[3], sums[0], "it changed the pixels");
    if (app.recorder.isActive) await app.recorder.stop();
    if (isRecording) assert.notEqual(app.recorder.status().status, "Failed", app.recorder.status().info);
  };
  // The recipe shares the camera's thread, which saves starting one. A publisher that may skip keeps its own.
  const publishers = [{ name: "out", adapter: nameOf(publisher), allow_frame_skipping: true }];
  const processing = [{ workers: 0, recipes: [{ name: "pixels", adapter: "statistics" }], publishers }];
  return PIXEL_TYPE_NAMES.map((type) => {
    const devices = [{ adapter: "simulator", width: 33, height: 17, pixel_type: type }];
    const config = {
      server: { devices, tasks: { processing } },
      dcs: { expo: { frame_rate: 1000 }, main: { out: params } },
    };
    return {
      name: `takes ${type} frames of changing size, and leaves their pixels alone`,
      run: () => Bench.use(config, check),
    };
  });
}
