import { fileParam, fixedParam, type ParamsOf, z } from "envision-fgf";
import { connectionParams, SUBJECT } from "../../src/nats/params.js";

export const params = {
  subject: fixedParam(SUBJECT),
  group: fixedParam(
    z
      .string()
      .regex(/^[\w-]{0,64}$/, "a group's name has up to 64 letters, digits, _ and -")
      .default("")
      .describe("Adapters of one group share the frames"),
  ),
  durable: fixedParam(z.boolean().default(false).describe("Take the frames from a JetStream work queue")),
  ...connectionParams((description) => fixedParam(fileParam(description))),
  prefetch: fixedParam(z.int().min(1).max(1000).default(8).describe("With durable, frames taken and not yet done")),
  buffer_mb: fixedParam(z.number().min(0).max(4096).default(32).describe("Without durable, frames that may wait, MiB")),
};

export type Params = ParamsOf<typeof params>;
