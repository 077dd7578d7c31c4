import { defineAdapter, UserError } from "envision-fgf";
import { explainLoadFailure } from "../../src/shm/load.js";

/** Reads the frames that another program writes into shared memory in milk's layout. */
export default defineAdapter({
  synchronous: true,
  configuration: {
    checkAddress(address) {
      if (!address) throw new UserError("give the stream's name, or the path of its file, as the address");
    },
  },

  async initialise(context) {
    const { Follower } = await import("./follower.js").catch(explainLoadFailure);
    return new Follower(context);
  },
  connect: ({ state }) => ({
    ...state.connect(),
    describesFrames: true,
    changesSize: true,
    interface: "ImageStreamIO/shared memory/2.x",
  }),
  checkStatus: ({ state }) => state.check(),
  start: ({ state }) => state.start(),
  receive: (frame, { state }) => state.receive(frame),
  stop: ({ state }) => state.stop(),
  disconnect: ({ state }) => state.detach(),
});
