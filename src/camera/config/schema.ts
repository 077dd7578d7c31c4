import { PIXEL_TYPE_NAMES } from "../../base/pixels.js";
import { CONTINUOUS_MODE, FINITE_MODE } from "../../base/protocol/op-modes.js";
import { z } from "../../base/zod.js";
import { type ControlValues, SHORTEST_EXPOSURE_SECONDS } from "./controls.js";
import { builtInNameOf } from "./eso-names.js";

const MAX_QUEUE_FRAMES = 100_000;
const MAX_WORKERS = 64;
const MAX_LIST_ITEMS = 64;
const MAX_DELAY_SECONDS = 3600;

/** A name becomes part of node ids, logger names and FITS column names. */
const name = z.string().regex(/^[A-Za-z0-9_][\w-]{0,39}$/, "a name has up to 40 letters, digits, _ and -");
const text = z.string().optional();
const count = z.int().min(1);
const queueSize = count.max(MAX_QUEUE_FRAMES);
const list = <Item extends z.ZodType>(item: Item): z.ZodDefault<z.ZodArray<Item>> =>
  z.array(item).max(MAX_LIST_ITEMS).default([]);

const device = z.object({
  name: z.string().default("Sim"),
  adapter: text,
  protocol: text,
  sdk: text,
  address: z.string().default(""),
  width: count.optional(),
  height: count.optional(),
  pixel_type: z.enum(PIXEL_TYPE_NAMES).optional(),
  saturation: z.number().positive().optional(),
  model: text,
  mapping: text,
  properties: z.array(z.object({ name: z.string(), value: z.string() })).default([]),
  // ESO's files describe a camera with these too. They change nothing.
  id: text,
  type: text,
  manufacturer: text,
  resolution: text,
  max_resolution: text,
  sim_address: text,
});

const stage = z.object({ name, adapter: z.string() });

const pipeline = z.object({
  pipeline: name.default("main"),
  workers: z.int().min(0).max(MAX_WORKERS).default(1),
  output_queue_size: queueSize.default(20),
  allow_frame_skipping: z.boolean().default(false),
  recipes: list(stage),
  publishers: list(stage.extend({ allow_frame_skipping: z.boolean().optional() })),
});

export const serverSchema = z.object({
  server_id: name.default("Sim"),
  simulation: z.boolean().default(false),
  auto_init: z.boolean().default(true),
  wait_for_camera: z.boolean().default(false),
  fits_prefix: z
    .string()
    .regex(/^[A-Za-z][\w-]{0,7}$/, "a prefix has up to 8 letters and digits")
    .default("DET"),
  init_setup: text,
  restore_last: z.boolean().default(false),
  alarms: z.unknown().optional(),
  namespace: text,
  file_folders: z.array(z.string()).default([]),
  keywords: z.record(z.string(), z.unknown()).default({}),
  recording: z.object({ rec_hist_size: count.max(100_000).default(1000) }).prefault({}),
  devices: z.array(device).max(1, "one application drives one camera").default([]),
  tasks: z
    .object({
      monitoring: z
        .object({
          period: z.number().min(0.01).default(1),
          hang_timeout: z.number().min(1).default(10),
          frame_timeout: z.number().min(0).default(0),
          nb_of_samples: count.optional(),
        })
        .prefault({}),
      acquisition: z
        .object({
          input_queue_size: queueSize.default(10),
          allow_lost_frames: z.boolean().default(false),
          allow_frame_skipping: z.boolean().default(false),
          max_rate: z.number().min(0).default(0),
        })
        .prefault({}),
      processing: list(pipeline),
    })
    .prefault({}),
});

const uint32 = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);

export const expoSchema = z
  .object({
    mode: z.enum(["Finite", "Continuous"]),
    nb: uint32,
    time: z.number().min(SHORTEST_EXPOSURE_SECONDS),
    frame_rate: z.number().min(1e-6),
    win_start_x: uint32,
    win_start_y: uint32,
    win_width: uint32,
    win_height: uint32,
    bin_x: count.max(65_535),
    bin_y: count.max(65_535),
  })
  .partial();

/** The key in `dcs.expo` of each `ctrl` value. */
export const EXPO_KEYS = {
  nOpMode: "mode",
  nFrameTarget: "nb",
  lrExpoTime: "time",
  lrFrameRate: "frame_rate",
  nOffsetX: "win_start_x",
  nOffsetY: "win_start_y",
  nWidth: "win_width",
  nHeight: "win_height",
  nBinX: "bin_x",
  nBinY: "bin_y",
} as const satisfies Record<keyof ControlValues, keyof z.output<typeof expoSchema>>;

/** The `ctrl` values that a `dcs.expo` block gives. */
export function controlsOfExpo(expo: z.output<typeof expoSchema>): Partial<ControlValues> {
  const mode = expo.mode && (expo.mode === "Finite" ? FINITE_MODE : CONTINUOUS_MODE);
  // ESO's files say 0 frames where the mode is continuous.
  const numbers = { ...expo, mode, nb: expo.nb || undefined };
  const entries = Object.entries(EXPO_KEYS).map(([name, key]) => [name, numbers[key]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** What every stage has beside its plugin's parameters. */
export const STAGE_SETTINGS = {
  enabled: z.boolean().default(true).describe("Whether the stage does its work"),
  delay: z.number().min(0).max(MAX_DELAY_SECONDS).default(0).describe("Seconds of sleep for each frame, for tests"),
};

export type ServerConfig = z.output<typeof serverSchema>;
export type DeviceConfig = z.output<typeof device>;
export type PipelineConfig = z.output<typeof pipeline>;

export const DEFAULT_DEVICE: DeviceConfig = device.parse({});

const LIVE_STAGE = { name: "live", adapter: "live" };
const SPOTS_PIPELINE = "spots";

const isLive = ({ adapter }: { adapter: string }): boolean => builtInNameOf("publisher", adapter) === "live";

/** Gives the first pipeline a live view, unless some pipeline has one. Returns the paths of what it has added. */
export function addLiveView({ tasks: { processing } }: ServerConfig): string[] {
  if (processing.some(({ publishers }) => publishers.some(isLive))) return [];
  if (processing.length === 0) processing.push(pipeline.parse({}));
  processing[0].publishers = [...processing[0].publishers, LIVE_STAGE];
  return [`${processing[0].pipeline}.${LIVE_STAGE.name}`];
}

/** Adds a pipeline that shows the camera's own frames, if every live view is behind a recipe that `makesSlopes`. */
export function addSpotsView(
  { tasks: { processing } }: ServerConfig,
  makesSlopes: (path: string) => boolean,
): string[] {
  const viewed = processing.filter(({ publishers }) => publishers.some(isLive));
  const isNamed = processing.some((each) => each.pipeline.toLowerCase() === SPOTS_PIPELINE);
  if (isNamed || !viewed.every((each) => each.recipes.some(({ name }) => makesSlopes(`${each.pipeline}.${name}`))))
    return [];
  processing.push(pipeline.parse({ pipeline: SPOTS_PIPELINE, publishers: [LIVE_STAGE] }));
  return [SPOTS_PIPELINE, `${SPOTS_PIPELINE}.${LIVE_STAGE.name}`];
}
