import { boot, configOf, project, stages } from "../application.js";

/** A simulator that records, with `device` to write its properties and `expose` for the path of one file. */
export async function bootSimulator(sim, { device = {}, pipeline = {}, dcs = {}, server = {}, files = {} } = {}) {
  const processing = [{ publishers: stages({ fits: "fits" }), ...pipeline }];
  const devices = [{ adapter: "simulator", width: 128, height: 96, ...device }];
  const folder = project({ ...files, "config.yaml": configOf(processing, { sim, ...dcs }, { devices, ...server }) });
  const booted = await boot(folder);
  const { call, rec } = booted;
  const ended = async () => (await rec("RecWait", {})).recStatus;
  return {
    ...booted,
    folder,
    ended,
    read: async (name) => Number(await call("device.Read", name)),
    async device(values) {
      for (const [name, value] of Object.entries(values)) await call("device.Write", name, String(value));
    },
    async expose(time, nbOfFrames = 1, more = {}) {
      await rec("Expose", { time, nbOfFrames, ...more });
      const { status, info, dpFiles } = await ended();
      if (status !== "Completed") throw new Error(`the exposure is ${status}: ${info}`);
      return dpFiles[0];
    },
  };
}
