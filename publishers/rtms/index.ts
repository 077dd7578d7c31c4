import { definePublisher } from "envision-fgf";
import { params } from "./params.js";
import { RtmsStream } from "./stream.js";

export default definePublisher({
  params,
  synchronous: true,
  initialise: (context) => new RtmsStream(context),
  configure: ({ state, params }) => state.configure(params),
  warmUp: { begin: ({ state }) => state.mute(true), end: ({ state }) => state.mute(false) },
  publish: (frame, { state }) => state.send(frame),
  dismantle: ({ state }) => state.close(),
});
