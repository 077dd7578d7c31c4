import { fileParam, fixedParam, type ParamsOf, z } from "envision-fgf";
import { connectionParams, DEFAULT_STREAM_MB, DEFAULT_URL, SUBJECT } from "../../src/nats/params.js";

export const params = {
  url: fixedParam(z.string().default(DEFAULT_URL).describe("The server, or several with commas between them")),
  subject: fixedParam(SUBJECT),
  content: fixedParam(z.enum(["frames", "results"]).default("frames").describe("Pixels, or the recipes' results")),
  durable: fixedParam(z.boolean().default(false).describe("Keep the messages in a JetStream stream")),
  ...connectionParams((description) => fixedParam(fileParam(description))),
  max_mb: fixedParam(
    z.number().min(0.1).max(1e9).optional().describe(`The stream's limit, MiB; ${DEFAULT_STREAM_MB} for a new one`),
  ),
  timeout: fixedParam(z.number().min(0).max(3600).default(20).describe("How long a frame waits for the server, s")),
};

export type Params = ParamsOf<typeof params>;
