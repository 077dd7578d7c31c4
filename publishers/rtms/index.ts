import { definePublisher } from "envision-fgf";
import { params } from "./params.js";
import { Stream } from "./stream.js";

export default definePublisher({
  params,
  synchronous: true,
  initialise: (context) => new Stream(context),
  configure: ({ state, params }) => state.configure(params),
  rehearse: (isRehearsal, { state }) => state.mute(isRehearsal),
  publish: (frame, { state }) => state.send(frame),
  dismantle: ({ state }) => state.close(),
});
