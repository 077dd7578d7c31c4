import { type AdapterContext, z } from "envision-fgf";

export const params = {
  buffers: z.int().min(2).max(1024).default(16).describe("Frames that the camera can fill ahead"),
  packet_size: z
    .int()
    .min(0)
    .max(65_535)
    .default(0)
    .describe("Bytes in a GigE packet, with its IP header; 0 takes the largest that gets through"),
  socket_buffer_mb: z.number().min(0.1).max(1000).default(32).describe("Receive buffer of the GigE stream, MB"),
};

export type Context = AdapterContext<typeof params>;
