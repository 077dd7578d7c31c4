import { LOOPBACK } from "../base/hosts.js";
import { MIB } from "../base/pixels.js";
import { z } from "../base/zod.js";
import { TRANSPORT_CHOICES } from "../udp/types.js";
import { DEFAULT_MAX_IMAGE_BYTES } from "./image-buffer.js";

const DEFAULT_PORT = 59_000;

/** What the two ends of a stream have to agree on, and how each reaches it. */
export const STREAM_PARAMS = {
  address: z.string().default(LOOPBACK).describe("Where the stream goes: a host or a multicast group"),
  port: z.int().min(1).max(65_535).default(DEFAULT_PORT).describe("UDP port of the stream"),
  netif: z.string().optional().describe("Local network interface, by name or address"),
  topic_id: z.int().min(1).max(0xffff_ffff).default(1).describe("MUDPI topic id"),
  tai_offset: z.number().default(37).describe("TAI minus UTC in the timestamps, seconds"),
  transport: z.enum(TRANSPORT_CHOICES).default("auto").describe("auto is batched on Linux, and dgram elsewhere"),
};

export const RECEIVER_PARAMS = {
  ...STREAM_PARAMS,
  address: z
    .string()
    .optional()
    .describe(`Local address or multicast group; by default the interface's, or ${LOOPBACK}`),
  port: z.int().min(0).max(65_535).default(DEFAULT_PORT).describe("UDP port of the stream; 0 takes a free one"),
  buffer_mb: z.number().min(0.01).max(1000).default(32).describe("Socket buffer to ask the kernel for, MiB"),
  max_image_mb: z
    .number()
    .min(1)
    .max(1024)
    .default(DEFAULT_MAX_IMAGE_BYTES / MIB)
    .describe("Largest image to take, MiB"),
};

export type ReceiverParams = z.output<z.ZodObject<typeof RECEIVER_PARAMS>>;
