// A make-believe camera. Put the calls of your camera's SDK in its place.
import { defineAdapter } from "./generated/nodes.js";

export default defineAdapter({
  // Whatever this returns is `state` in the other hooks.
  initialise: () => ({ gain: 1, isOpen: true }),

  connect: () => ({ width: 128, height: 96, pixelType: "uint16", model: "Make-believe", serialNumber: "1" }),

  // The engine cuts and bins the frames, unless a `setup` hook says that the camera does.
  receive(frame, { state, awaitExposure }) {
    if (!awaitExposure()) return false;
    const { pixels, width } = frame;
    for (let index = 0; index < pixels.length; index++) pixels[index] = state.isOpen ? state.gain * (index % width) : 0;
    return true;
  },

  // One for each label of nodes.yaml, or this file does not compile.
  nodes: {
    gain: {
      read: ({ state }) => state.gain,
      write(gain, { state }) {
        state.gain = gain;
      },
    },
    chipTemperature: { read: () => 233.15 },
    openShutter: {
      call([open], { state }) {
        const wasOpen = state.isOpen;
        state.isOpen = open;
        return wasOpen;
      },
    },
  },
});
