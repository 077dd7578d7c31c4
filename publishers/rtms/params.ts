import { type ParamsOf, z } from "envision-fgf";
import { STREAM_PARAMS } from "../../src/rtms/stream-params.js";

export const params = {
  ...STREAM_PARAMS,
  mtu: z.int().min(128).max(65_535).optional().describe("Largest IP packet; by default the interface's, at most 9000"),
  component_id: z.int().min(1).max(0xffff).default(1).describe("MUDPI component id"),
  checksum: z.boolean().default(false).describe("Compute each packet's checksum"),
  leader_info: z.boolean().default(true).describe("Geometry and pixel type in each leader"),
  ttl: z.int().min(1).max(255).optional().describe("IP time to live; by default the system's, 1 for multicast"),
  gso: z.boolean().default(true).describe("UDP segmentation offload, which a raw socket on this host cannot read"),
  // Just above what Linux queues for a neighbour that does not answer ARP, so that such a host never blocks a send.
  send_buffer_kb: z.int().min(4).max(1_000_000).default(216).describe("What may wait in this host's queues, KiB"),
  max_gbps: z.number().min(0.001).optional().describe("Pace each frame's packets to this many Gb/s"),
};

export type Params = ParamsOf<typeof params>;
