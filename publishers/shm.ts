import { definePublisher, fileParam, fixedParam, ParamError, z } from "envision-fgf";
import { now } from "../src/base/clock.js";
import { VERSIONS } from "../src/shm/layout.js";
import { explainLoadFailure } from "../src/shm/load.js";
import { NAME_PATTERN, NAME_RULE, pathOfName } from "../src/shm/names.js";

/** How often it looks whether somebody has removed or replaced its file while frames flow. */
const CHECK_PERIOD_MS = 1000;

/** Writes frames into shared memory in milk's layout. */
export default definePublisher({
  params: {
    name: fixedParam(z.string().default("").describe("Of the stream; by default <server_id>_<stage>")),
    folder: fixedParam(fileParam("By default $MILK_SHM_DIR, else /milk/shm if that exists, else /tmp")),
    depth: fixedParam(z.int().min(1).max(100_000).default(1).describe("Frames in the file; above 1, a ring in time")),
    version: fixedParam(z.enum(VERSIONS).default("2.00").describe("That of the readers' ImageStreamIO")),
  },
  synchronous: true,
  async initialise({ params, server, name: stage, arena, log }) {
    const name = params.name || `${server.id}_${stage}`;
    if (!NAME_PATTERN.test(name)) throw new ParamError("name", `${JSON.stringify(name)} will not do: ${NAME_RULE}`);
    const isOnlyChecked = server.dataRoot === undefined;
    if (isOnlyChecked) return { writer: undefined, checkAtMs: Number.NaN };
    const { ShmWriter } = await import("../src/shm/writer.js").catch(explainLoadFailure);
    const path = pathOfName(name, params.folder);
    log.info(`writing to ${path}`);
    return { writer: new ShmWriter({ ...params, name, path, arena }), checkAtMs: now().ms };
  },
  // The file is made ahead of the frames, so that readers can wait for the first.
  enable: ({ state, comingFrames, expectedFrame }) => state.writer?.prepare(comingFrames[0] ?? expectedFrame),
  checkFrames: (frames, { state }) => state.writer?.prepare(frames),
  publish(frame, { state }) {
    if (now().ms >= state.checkAtMs) {
      state.writer?.prepare(frame);
      state.checkAtMs = now().ms + CHECK_PERIOD_MS;
    }
    state.writer?.write(frame);
  },
  dismantle: ({ state }) => state.writer?.close(),
});
