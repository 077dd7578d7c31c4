import { definePublisher, z } from "envision-fgf";
import { encodeFrame } from "../../src/frames/frame-message.js";

/** Offers frames to the page. The engine gives it only the newest, and none while nobody is looking. */
export default definePublisher({
  params: { max_rate: z.number().min(1).max(100).default(20).describe("Most frames a second for viewers") },
  viewRateHz: ({ max_rate }) => max_rate,
  publish: (frame, { arena, results, engine: { show, path, marks } }) =>
    show(encodeFrame(path, frame, { results, marks: marks() }, arena.bytesAt(frame.address, frame.byteLength))),
});
