import { definePublisher, ParamError } from "envision-fgf";
import { messageOf } from "../../src/base/errors.js";
import { explainLoadFailure } from "../../src/nats/load.js";
import { serversOf } from "../../src/nats/params.js";
import { params } from "./params.js";

/** Sends frames, or what the recipes measured on them, to a NATS server. */
export default definePublisher({
  params,
  eventDriven: true,
  async initialise(context) {
    const { params, results, server } = context;
    try {
      serversOf(params.url);
    } catch (error) {
      throw new ParamError("url", messageOf(error));
    }
    if (params.content === "results" && Object.values(results).every((each) => Object.keys(each).length === 0))
      throw new ParamError("content", "no recipe of this pipeline has results");
    const isOnlyChecked = server.dataRoot === undefined;
    if (isOnlyChecked) return undefined;
    const { Sender } = await import("./sender.js").catch(explainLoadFailure);
    return new Sender(context);
  },
  enable: ({ state }) => state?.open(),
  checkFrames: (frames, { state }) => state?.checkSize(frames),
  publish: (frame, { state }) => state?.send(frame),
  dismantle: ({ state }) => state?.close(),
});
