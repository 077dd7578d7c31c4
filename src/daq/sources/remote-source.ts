import { now } from "../../base/clock.js";
import { UserError } from "../../base/errors.js";
import { CONTINUOUS_MODE, FINITE_MODE } from "../../base/protocol/op-modes.js";
import type { FileDescription, FoundRecording, RecStatus } from "../../base/protocol/rec-status.js";
import { type Moment, readLiveCard } from "../../fits/keyword-rules.js";
import type { CameraClient } from "../../opcua/client/client.js";
import { MAX_FILES } from "../merge/specification.js";
import type { DaqRecord, RecordingRecord } from "../record.js";
import type { SourceSettings } from "../settings.js";
import type { Connections } from "./connections.js";
import { recCallsOf } from "./rec-calls.js";

/** ServerStatus.State, which every OPC UA server has. */
const SERVER_STATE = "i=2259";
const NO_FRAMES = "alarms.no_frames";
const OP_MODE = "ctrl.nOpMode";

/** A file system's clock is coarser than the camera's, and may be another host's. */
const FILE_TIME_MARGIN_SECONDS = 3600;

export interface Listing {
  files: FileDescription[];
  found?: FoundRecording;
}

/** The requests that an acquisition makes of a camera or a metadata source. Each is bounded, and names our recording. */
export class RemoteSource {
  constructor(
    private readonly connections: Connections,
    private readonly settings: SourceSettings,
    private readonly timeoutMs: number,
  ) {}

  /** A keyword whose node gives no value is left out, with a warning. */
  async readCards(moment: Moment, warn: (message: string) => void): Promise<string[]> {
    const { fixedCards, live } = this.settings.keywords;
    const wanted = live.filter(({ at }) => at === moment);
    const ids = wanted.map(({ from }) => from);
    // A source that will be needed only at the end has to be there at the start too.
    const isAsked = (moment === "start" ? live : wanted).length > 0;
    const values = isAsked ? await this.#read([...ids, SERVER_STATE]) : [];
    const cards = wanted.map((keyword, index) =>
      readLiveCard(
        keyword,
        () => (values[index] instanceof Error ? Promise.reject(values[index]) : values[index]),
        warn,
      ),
    );
    return [...(moment === "start" ? fixedCards : []), ...(await Promise.all(cards)).flatMap((card) => card ?? [])];
  }

  /** Throws if a source that has keywords for the end does not answer. */
  async checkAlive(): Promise<void> {
    if (this.settings.keywords.live.some(({ at }) => at === "end")) await this.#read([SERVER_STATE]);
  }

  /** Checks that the camera can record, and changes nothing. */
  inspect(seconds: number | undefined): Promise<{ isIdle: boolean; isFinite: boolean; answerMs: number }> {
    return this.#use(async (camera) => {
      recCallsOf(camera).checkFitness(this.settings.url, seconds);
      const startMs = now().ms;
      const values = await camera.getAll(["stat.sSubstate", "stat.sSystemErrorText", OP_MODE]);
      const [substate, cause, mode] = Object.values(values);
      if (substate !== "Idle" && substate !== "Acquisition")
        throw new UserError(`it is in the state ${substate}${cause ? `: ${cause}` : ""}`);
      return { isIdle: substate === "Idle", isFinite: Number(mode) === FINITE_MODE, answerMs: now().ms - startMs };
    });
  }

  /** Makes the recording begin at `absTime`, and an idle camera with it. */
  arm(
    { id, startsCamera, overridesMode }: RecordingRecord,
    { absTime, frames, seconds, id: info }: DaqRecord,
  ): Promise<void> {
    return this.#use(async (camera) => {
      await recCallsOf(camera).call("RecStart", { id, info, absTime, nbOfFrames: frames, seconds });
      if (!startsCamera) return;
      if (overridesMode) await camera.set({ [OP_MODE]: CONTINUOUS_MODE });
      await camera
        .call("Start", new Date(Math.round(1000 * absTime)).toISOString())
        .finally(() => overridesMode && camera.set({ [OP_MODE]: FINITE_MODE }));
    });
  }

  /** Whether `arm` was carried out to its end. */
  isArmed({ id, overridesMode }: RecordingRecord): Promise<boolean> {
    return this.#use(async (camera) => {
      const status = await recCallsOf(camera).status(id);
      if (!status) return false;
      if (overridesMode) await camera.set({ [OP_MODE]: FINITE_MODE });
      return status.framesProcessed > 0 || (await camera.get("stat.sSubstate")) === "Acquisition";
    });
  }

  /** Waits a little for the recording's end. Undefined if the camera does not know the recording. */
  watch({ id }: RecordingRecord, seconds: number): Promise<{ status: RecStatus; isOverdue: boolean } | undefined> {
    return this.#use(async (camera) => {
      const status = await recCallsOf(camera).wait(id, seconds);
      const isOverdue = camera.has(NO_FRAMES) && (await camera.get(NO_FRAMES)) !== "NOMINAL";
      return status && { status, isOverdue };
    }, 1000 * seconds);
  }

  /** Whether a camera in Finite mode has taken all its frames, and was not stopped before that. */
  hasReachedTarget(): Promise<boolean> {
    return this.#use(async (camera) => {
      const [taken, target] = Object.values(await camera.getAll(["stat.nFrameCounter", "ctrl.nFrameTarget"]));
      return Number(taken) >= Number(target);
    });
  }

  /** Undefined if the camera does not know the recording. */
  stop({ id }: RecordingRecord): Promise<RecStatus | undefined> {
    return this.#use((camera) => recCallsOf(camera).stop(id));
  }

  /** Ends the recording, and removes its files. False if the camera no longer can. */
  discard({ id }: RecordingRecord): Promise<boolean> {
    return this.#use((camera) => recCallsOf(camera).abort(id));
  }

  /** Stops a camera that we started, unless somebody else records from it by now. */
  async release({ startsCamera }: RecordingRecord): Promise<void> {
    if (!startsCamera) return;
    await this.#use(async (camera) => {
      if ((await recCallsOf(camera).status(""))?.status !== "Active") await camera.call("std.Stop");
    });
  }

  /** `absTime` is when the recording began. Undefined if the camera neither knows it nor finds its files. */
  async listFiles({ id }: RecordingRecord, absTime: number): Promise<Listing | undefined> {
    const since = Math.max(0, absTime - FILE_TIME_MARGIN_SECONDS);
    const all: FileDescription[] = [];
    for (;;) {
      const page = await this.#use(async (camera) => {
        const calls = recCallsOf(camera);
        return (await calls.describe(id, all.length)) ?? calls.describe(id, all.length, since);
      });
      if (!page) return undefined;
      const { files, total, found } = page;
      if (!(total <= MAX_FILES)) throw new UserError(`it has ${total} files, and a product takes ${MAX_FILES}`);
      all.push(...files);
      if (all.length >= total || files.length === 0) return { files: all, found };
    }
  }

  #read(ids: string[]): Promise<unknown[]> {
    return this.connections.readers.use(this.settings, this.timeoutMs, (reader) => reader.read(ids));
  }

  #use<Result>(action: (camera: CameraClient) => Promise<Result>, extraMs = 0): Promise<Result> {
    return this.connections.cameras.use(this.settings, this.timeoutMs + extraMs, action);
  }
}
