import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/base/package.js";
import { CameraClient } from "../../src/opcua/client/client.js";
import { Child, commandOf } from "../../src/testing/child.js";
import { SIDE } from "./pattern.js";

const CHECK = { name: "check", adapter: packagePath("dist", "test", "soak", "pattern.js") };
const PRELOADS = ["faults/worker-killer.js", "memory-reporter.js"].flatMap((file) => [
  "--import",
  packagePath("dist", "test", "soak", file),
]);
/** Small packets, so that a frame has many. */
const STREAM = { mtu: 576, checksum: true };

interface PipelineConfig {
  pipeline: string;
  workers: number;
  allow_frame_skipping?: boolean;
  recipes: { name: string; adapter: string }[];
  publishers: { name: string; adapter: string; allow_frame_skipping?: boolean }[];
}

export interface Config {
  server: {
    server_id: string;
    devices?: object[];
    alarms?: object;
    tasks: { acquisition: object; processing: PipelineConfig[] };
  };
  dcs: object;
}

/** The simulator, with one stream from a pipeline of several threads, and one and shared memory from its own thread. */
export function cameraConfig(cube: string, receiverPort: number, relayPort: number, shmFolder: string): Config {
  const stream = { name: "stream", adapter: "rtms" };
  const processing = [
    {
      pipeline: "main",
      workers: 2,
      recipes: [{ name: "star", adapter: "centroid" }, CHECK],
      publishers: [stream, { name: "fits", adapter: "fits" }, { name: "live", adapter: "live" }],
    },
    { pipeline: "direct", workers: 0, recipes: [CHECK], publishers: [stream, { name: "shm", adapter: "shm" }] },
    {
      pipeline: "side",
      workers: 1,
      allow_frame_skipping: true,
      recipes: [
        { name: "cal", adapter: "calibrate" },
        { name: "star", adapter: "guide" },
      ],
      publishers: [],
    },
  ];
  // The first pixel goes round with the planes, so this one comes and goes all the time.
  const alarms = { late_plane: { type: "MinMaxAlarm", dp: "pipe.main.check.first", highOn: 40_000, highOff: 20_000 } };
  return {
    server: { server_id: "Camera", alarms, tasks: { acquisition: { allow_lost_frames: true }, processing } },
    dcs: {
      expo: { time: 1e-4, frame_rate: 500 },
      sim: { file: cube },
      main: { stream: { ...STREAM, port: receiverPort }, fits: { pre_trigger: 8 } },
      direct: { stream: { ...STREAM, port: relayPort }, shm: { folder: shmFolder, depth: 4 } },
    },
  };
}

/** Takes the camera's second stream for its own camera, and skips what it cannot keep up with. */
export function relayConfig(port: number): Config {
  const device = { adapter: "rtms", width: SIDE, height: SIDE, properties: [{ name: "stream_port", value: port }] };
  const publishers = [
    { name: "fits", adapter: "fits" },
    { name: "live", adapter: "live" },
  ];
  const processing = [{ pipeline: "main", workers: 1, allow_frame_skipping: true, recipes: [CHECK], publishers }];
  return {
    server: { server_id: "Relay", devices: [device], tasks: { acquisition: { allow_lost_frames: true }, processing } },
    dcs: {},
  };
}

/** Reads the camera's shared memory, which does not say where on the chip a frame lies. */
export function readerConfig(shmFolder: string): Config {
  const device = { adapter: "shm", address: join(shmFolder, "Camera_shm.im.shm"), width: SIDE, height: SIDE };
  const processing = [{ pipeline: "main", workers: 0, recipes: [CHECK], publishers: [] }];
  return {
    server: { server_id: "Reader", devices: [device], tasks: { acquisition: { allow_lost_frames: true }, processing } },
    dcs: { main: { check: { knows_window: false } } },
  };
}

export function recorderConfig(cube: string): Config {
  const processing = [
    { pipeline: "main", workers: 1, recipes: [CHECK], publishers: [{ name: "fits", adapter: "fits" }] },
  ];
  return {
    server: { server_id: "Recorder", tasks: { acquisition: {}, processing } },
    dcs: { expo: { time: 1e-4, frame_rate: 1000 }, sim: { file: cube } },
  };
}

/** A ccfCtrl under test. */
export class Subject {
  /** The recordings that have begun since the last audit. */
  readonly recordingIds: string[] = [];

  static async start(config: Config, folder: string, disk: string, seed: number): Promise<Subject> {
    const name = config.server.server_id;
    const [path, dataRoot] = [join(folder, `${name}.yaml`), join(disk, name)];
    writeFileSync(path, JSON.stringify(config));
    const [node, ...args] = commandOf(
      "ccf-ctrl",
      "-c",
      path,
      "-u",
      0,
      "--http-port",
      0,
      "--dataroot",
      dataRoot,
      "--start",
      // One program that warms up is enough, and the others spend more of their time with frames.
      ...(name === "Camera" ? [] : ["--no-warm-up"]),
    );
    const env = { ...process.env, SOAK_SEED: String(seed) };
    const child = new Child([node, ...PRELOADS, ...args], { env });
    const [, endpoint, pageUrl] = await child.waitFor(/ready at (\S+) and (\S+)/);
    return new Subject(name, config, child, endpoint, pageUrl, dataRoot, await CameraClient.connect(endpoint));
  }

  private constructor(
    readonly name: string,
    readonly config: Config,
    readonly child: Child,
    readonly endpoint: string,
    readonly pageUrl: string,
    readonly dataRoot: string,
    /** The connection that audits use. Random commands have their own. */
    readonly client: CameraClient,
  ) {}

  /** Each stage as `<pipeline>.<stage>`, with the stage that feeds it unless that is the camera. */
  get stages(): { path: string; feeder?: string }[] {
    return this.config.server.tasks.processing.flatMap(({ pipeline, recipes, publishers }) =>
      [...recipes, ...publishers].map(({ name }, index) => {
        const feeder = recipes[Math.min(index, recipes.length) - 1];
        return { path: `${pipeline}.${name}`, feeder: feeder && `${pipeline}.${feeder.name}` };
      }),
    );
  }
}
