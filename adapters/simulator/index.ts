import { defineAdapter, type FrameShape, z } from "envision-fgf";
import { VERSION } from "../../src/base/package.js";
import { Faults } from "./faults.js";
import { type Context, params, type Settings } from "./params.js";
import { Properties } from "./properties.js";
import { RateWatch } from "./rate-watch.js";
import { Shutter } from "./shutter.js";
import type { Source } from "./source.js";

const DEFAULT_SIDE_PX = 512;

/** The main thread imports this module too, and has no use for the sources. */
async function openSource(context: Context, settings: Settings): Promise<Source> {
  const countsPhotons = settings.type === "Sky" || settings.type === "Spots";
  const usualType = countsPhotons && settings.bits > 16 ? "uint32" : "uint16";
  const { width = DEFAULT_SIDE_PX, height = DEFAULT_SIDE_PX, pixelType = usualType } = context.device;
  const shape: FrameShape = { width, height, pixelType };
  return countsPhotons
    ? (await import("./photon-source.js")).PhotonSource.open(context, settings, shape)
    : (await import("./played-source.js")).PlayedSource.open(context, settings, shape);
}

export default defineAdapter({
  params,
  synchronous: true,

  async initialise(context) {
    const settings = z.object(params).parse(context.params);
    const source = await openSource(context, settings);
    const faults = new Faults(settings);
    const shutter = new Shutter(settings);
    const properties = new Properties(settings, source, faults, shutter);
    const { unused } = properties;
    if (unused.length > 0)
      context.log.notice(`this type of the simulator (${source.title}) has no use for ${unused.join(", ")}`);
    return { source, faults, shutter, properties, rate: new RateWatch(context.log) };
  },

  connect({ state: { source, faults } }) {
    faults.checkConnection();
    source.check?.();
    return {
      ...source.shape,
      model: `Simulator (${source.title})`,
      unit: source.unit,
      serialNumber: "SIM-0001",
      interface: `Simulation/None/envision-fgf ${VERSION}`,
    };
  },

  checkStatus: ({ state }) => state.faults.checkConnection(),
  deviceParameters: {
    read: (name, { state }) => state.properties.read(name),
    write: (name, value, { state }) => state.properties.write(name, value),
    // It keeps its values through a reconnect, which is often the end of a fault.
    repeatable: () => false,
    scan: ({ state }) => state.properties.scan(),
  },

  setup(wanted, { state }) {
    state.shutter.exposureSeconds = wanted.exposureSeconds;
    state.rate.rateHz = wanted.frameRateHz;
    return state.source.setup(wanted);
  },

  start({ state }) {
    state.faults.checkConnection();
    state.faults.restart();
    state.rate.restart();
    state.source.start();
  },

  receive(frame, { state: { source, faults, shutter, rate }, awaitExposure, report }) {
    faults.checkConnection();
    source.prepare?.(frame);
    if (!awaitExposure()) return false;
    shutter.endExposure();
    if (source.isLive) rate.countFrame();
    if (faults.isStalled) return false;
    if (faults.letsThrough()) {
      source.finish(frame, shutter);
      return true;
    }
    source.lose();
    report.lost(1);
    return false;
  },

  dismantle: ({ state }) => state.source.close(),
});
