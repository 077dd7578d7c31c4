import { setTimeout as sleep } from "node:timers/promises";
import {
  type AnyNodes,
  type Camera,
  type CameraInfo,
  type CameraSetup,
  type ConnectOptions,
  connect,
  type Device,
  type FrameShape,
  UserError,
} from "envision-fgf";
import { within } from "../../src/base/clock.js";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { CONTINUOUS_MODE } from "../../src/base/protocol/op-modes.js";

/** A host that has vanished closes no connection, so only silence tells. */
const ANSWER_TIMEOUT_MS = 3000;
/** Shorter than the engine's wait for a Stop, so that a Stop that cannot reach the camera is refused. */
const STOP_REACH_TIMEOUT_MS = 1000;
/** After a stall of this thread, a time-out fires before an answer that came long ago is read. */
const GRACE_MS = 200;
const WATCH_PERIOD_MS = 1000;
const IDLE_POLL_MS = 5;

/** An ENVision camera at the other end of OPC UA. It relies on ESO's standard nodes alone. */
export class RemoteCamera {
  #isClosed = false;
  #watch: NodeJS.Timeout | undefined;

  static async connect(url: string, login: ConnectOptions): Promise<RemoteCamera> {
    return new RemoteCamera(await connect<AnyNodes>(url, login), url);
  }

  private constructor(
    readonly client: Camera,
    private readonly url: string,
  ) {
    void client.closed.then(() => (this.#isClosed = true));
  }

  /** Throws if the control connection is known to be lost. It asks nothing, so it can run for every frame. */
  requireConnection(): void {
    if (this.#isClosed) throw new UserError(`the connection to ${this.url} is lost`);
  }

  close(): Promise<void> {
    clearTimeout(this.#watch);
    this.#isClosed = true;
    return this.client.close();
  }

  async describe(device: Device): Promise<CameraInfo> {
    const { sSubstate } = await this.#status("sSubstate");
    if (sSubstate === "Error") await this.client.call("Reset");
    const stat = await this.#status("nChipWidth", "nChipHeight", "sPixelType", "sCameraModel", "sCameraSn");
    const width = Number(stat.nChipWidth ?? device.width);
    const height = Number(stat.nChipHeight ?? device.height);
    if (!width || !height)
      throw new UserError("the camera does not say its chip's size: give the device a width and a height");
    return {
      width,
      height,
      pixelType: device.pixelType ?? PIXEL_TYPE_NAMES.find((type) => type === stat.sPixelType) ?? "uint16",
      model: String(stat.sCameraModel ?? ""),
      serialNumber: String(stat.sCameraSn ?? ""),
    };
  }

  /** Returns the exposure time that it took. It is always set to run on, since the frames are counted here. */
  async setup(wanted: CameraSetup): Promise<number> {
    await this.stop();
    // A server may check each write against the window so far, so the offsets go out of the way first.
    const steps = [
      { nOffsetX: 0, nOffsetY: 0, nBinX: 1, nBinY: 1 },
      { nWidth: wanted.width, nHeight: wanted.height },
      { nOffsetX: wanted.offsetX, nOffsetY: wanted.offsetY, nBinX: wanted.binX, nBinY: wanted.binY },
      { lrExpoTime: wanted.exposureSeconds, lrFrameRate: wanted.frameRateHz, nOpMode: CONTINUOUS_MODE },
    ];
    for (const step of steps) {
      await this.ask(
        this.client.set(Object.fromEntries(Object.entries(step).map(([name, value]) => [`ctrl.${name}`, value]))),
      );
    }
    await this.ask(this.client.call("Setup"));
    return Number((await this.#status("lrExpoTime")).lrExpoTime) || wanted.exposureSeconds;
  }

  async start(): Promise<void> {
    await this.ask(this.client.call("Start"));
    this.#watchConnection();
  }

  /** The frames' size, as the remote camera's `stat` nodes have it. */
  async size(): Promise<Omit<FrameShape, "pixelType">> {
    const { nWidth, nHeight } = await this.#status("nWidth", "nHeight");
    return { width: Number(nWidth), height: Number(nHeight) };
  }

  /** Ends when it has sent its last frame. */
  async stop(): Promise<void> {
    clearTimeout(this.#watch);
    this.#watch = undefined;
    const isAcquiring = async (timeoutMs?: number): Promise<boolean> =>
      (await this.ask(this.client.get("stat.sSubstate"), timeoutMs)) === "Acquisition";
    if (!(await isAcquiring(STOP_REACH_TIMEOUT_MS))) return;
    await this.ask(this.client.call("Stop"));
    for (const startMs = Date.now(); await isAcquiring(); await sleep(IDLE_POLL_MS)) {
      if (Date.now() - startMs > ANSWER_TIMEOUT_MS) throw new Error(`${this.url} goes on acquiring after Stop`);
    }
  }

  async check(shouldAcquire: boolean): Promise<void> {
    const sSubstate = await this.ask(this.client.get("stat.sSubstate"));
    if (sSubstate === "Error") {
      const { sSystemErrorText = "it does not say why" } = await this.#status("sSystemErrorText");
      throw new Error(`${this.url} is in Error: ${sSystemErrorText}`);
    }
    if (shouldAcquire && sSubstate !== "Acquisition")
      throw new Error(`${this.url} has stopped acquiring, and is ${sSubstate}`);
  }

  /** Bounds the wait for an answer. */
  async ask<Result>(request: Promise<Result>, timeoutMs = ANSWER_TIMEOUT_MS): Promise<Result> {
    const answered = request.then((value) => ({ value }));
    answered.catch(() => {});
    try {
      this.requireConnection();
      const answer = (await within(timeoutMs, answered)) ?? (await within(GRACE_MS, answered));
      if (answer) return answer.value;
      this.#isClosed = true;
      throw new Error("no answer");
    } catch (error) {
      this.requireConnection();
      throw error;
    }
  }

  /** While frames flow the engine checks nothing, and the stream may go on when the control connection is cut. */
  #watchConnection(): void {
    const timer = setTimeout(async () => {
      await this.#status("sSubstate").catch(() => {});
      if (this.#watch === timer && !this.#isClosed) this.#watchConnection();
    }, WATCH_PERIOD_MS);
    this.#watch = timer;
  }

  /** The values of the named `stat` nodes. One that the camera lacks or cannot read is undefined. */
  async #status(...names: string[]): Promise<Record<string, unknown>> {
    const paths = names.map((name) => `stat.${name}`).filter((path) => this.client.has(path));
    const { values } = await this.ask(this.client.getReadable(paths));
    return Object.fromEntries(names.map((name) => [name, values[`stat.${name}`]]));
  }
}
