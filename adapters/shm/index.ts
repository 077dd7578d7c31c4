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
    scansKeywords: true,
    interface: "ImageStreamIO/shared memory/2.x",
  }),
  checkStatus: ({ state }) => state.check(),
  deviceParameters: {
    scan: ({ state }) => state.keywords,
    read(name, { state }) {
      const { value } = state.keywords.find((keyword) => keyword.name === name) ?? {};
      if (value === undefined) throw new UserError(`the stream has no keyword ${name}`);
      return value;
    },
  },
  start: ({ state }) => state.start(),
  receive: (frame, { state }) => state.receive(frame),
  stop: ({ state }) => state.stop(),
  disconnect: ({ state }) => state.detach(),
});
