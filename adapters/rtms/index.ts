import { type Device, defineAdapter, type FrameShape, UserError } from "envision-fgf";
import { params } from "./params.js";
import { FRAME_NEEDS, StreamSource } from "./stream-source.js";

function chipOf({ width, height, pixelType = "uint16" }: Device): FrameShape {
  if (!width || !height)
    throw new UserError("a stream does not say how large its frames get: give the device a width and a height");
  return { width, height, pixelType };
}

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
    ...chipOf(device),
    ...FRAME_NEEDS,
    describesFrames: true,
    interface: `RTMS/Ethernet/${state.transport}`,
  }),
  start({ device, state }) {
    const chip = chipOf(device);
    return state.start({ chip, shapeOf: () => chip, isJoining: true });
  },
  receive: (_frame, { state }) => state.receive(),
  stop: ({ state }) => state.stop(),
  dismantle: ({ state }) => state.close(),
});
