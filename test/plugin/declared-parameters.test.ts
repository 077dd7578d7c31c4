import { expect, it } from "vitest";
import { bootSimulator } from "../support/frames/simulated.js";

const SOURCE = `import { defineAdapter, fileParam, fixedParam, secretParam, z } from "envision-fgf";
export default defineAdapter({
  params: {
    level: z.int().max(100).default(1).describe("Of every pixel"),
    mode: z.enum(["slow", "fast"]).default("slow"),
    size: fixedParam(z.int().default(3)),
    pin: secretParam(z.string().default("1234")),
    password: z.string().default("1234"),
    table: fileParam("A file"),
    host: z.string().default("127.0.0.1"),
    controlPort: z.int().default(1),
    feed: z.string().default("tcp://127.0.0.1:1"),
    peer: z.ipv4().optional(),
    host_name: z.string().default("camera"),
    ip_address_1: z.string().default(""),
    port2: z.int().default(1),
    target: z.string().default("127.0.0.1:1"),
    partner: z.string().default("localhost:1"),
    line: z.string().default("/dev/null"),
    aspect: z.string().default("16:9"),
  },
  configure({ params }) { if (params.level === 13) throw new Error("not that one"); },
  receive(frame, { params, awaitExposure }) { frame.pixels.fill(params.level); return awaitExposure(); },
});`;

it("`device` reaches an adapter's declared parameters without a hook, but not those that are kept from clients", async () => {
  const { acquire, app, call, device, get, read } = await bootSimulator(undefined, {
    files: { "camera.js": SOURCE },
    device: { adapter: "./camera.js" },
    pipeline: { recipes: [{ name: "levels", adapter: "statistics" }] },
  });
  expect(JSON.parse(await call("device.List"))).toEqual([
    { name: "level", value: 1, type: "number", writable: true, description: "Of every pixel" },
    { name: "mode", value: "slow", type: "enum", writable: true },
    { name: "aspect", value: "16:9", type: "string", writable: true },
  ]);
  await device({ Level: 7, mode: "FAST" });
  await expect(device({ level: 101 })).rejects.toThrow("level cannot be 101");
  await expect(device({ level: 13 })).rejects.toThrow("not that one");
  await expect(device({ levle: 2 })).rejects.toThrow(/no parameter "levle".*level/);
  await acquire(1);
  expect([get("pipe.main.levels.mean"), await call("device.Read", "mode")]).toEqual([7, "fast"]);
  const addresses = ["host", "controlPort", "feed", "peer", "host_name", "ip_address_1", "port2", "target", "partner"];
  for (const name of ["size", "pin", "password", "table", "line", ...addresses]) {
    await expect(read(name)).rejects.toThrow("known only to the configuration");
    await expect(device({ [name]: 2 })).rejects.toThrow("known only to the configuration");
  }

  await call("setups.Save", "evening");
  await app.reset();
  expect(await read("level")).toBe(1);
  await call("setups.Load", "evening");
  expect(await read("level")).toBe(7);
});
