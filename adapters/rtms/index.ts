import { defineAdapter } from "envision-fgf";
import { configuredChipOf } from "../support/chip.js";
import { params } from "./params.js";
import { FRAME_NEEDS, StreamSource } from "./stream-source.js";

/** Receives a stream that something else controls. */
export default defineAdapter({
  params,
  synchronous: true,
  initialise: (context) =>
    StreamSource.open(context, {
      ...context.params,
      stream_address: context.params.stream_address ?? (context.device.address || undefined),
    }),
  connect: ({ device, state }) => ({
    ...configuredChipOf(device),
    ...FRAME_NEEDS,
    describesFrames: true,
    interface: `RTMS/Ethernet/${state.transport}`,
  }),
  start({ device, state }) {
    const chip = configuredChipOf(device);
    return state.start({ chip, shapeOf: () => chip, isJoining: true });
  },
  receive: (_frame, { state }) => state.receive(),
  stop: ({ state }) => state.stop(),
  dismantle: ({ state }) => state.close(),
});
