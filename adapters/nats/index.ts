import { defineAdapter } from "envision-fgf";
import { explainLoadFailure } from "../../src/nats/load.js";
import { serversOf } from "../../src/nats/params.js";
import { params } from "./params.js";

/** Takes frames from a NATS server, alone or as one of a group of workers. */
export default defineAdapter({
  params,
  eventDriven: true,
  configuration: {
    checkAddress: (address) => void serversOf(address),
    // A work queue gives each frame to whichever worker asks, and may give it again out of order.
    sharesFrames: ({ group, durable }) => group !== "" || durable,
  },

  async initialise(context) {
    const loading = context.params.durable ? import("./work-queue.js") : import("./subscription.js");
    const { default: Source } = await loading.catch(explainLoadFailure);
    return new Source(context);
  },
  connect: async ({ state }) => ({
    ...(await state.connect()),
    describesFrames: true,
    numbersFrames: true,
    interface: "NATS/Ethernet/nats.js",
  }),
  checkStatus: ({ state }) => state.check(),
  start: ({ state }) => state.start(),
  receive: (frame, { state }) => state.receive(frame),
  stop: ({ state }) => state.stop(),
  dismantle: ({ state }) => state.close(),
});
