import {
  type CameraInfo,
  type CameraSetup,
  type DeviceParameter,
  type DeviceValue,
  type TakenSetup,
  UserError,
  type WritableFrame,
} from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { required } from "../../src/base/types.js";
import { AravisConnection } from "./connection.js";
import { Features } from "./features.js";
import { applyGeometry, GEOMETRY_FEATURES, keepsMosaic, MOSAIC_FEATURES, measureChip } from "./geometry.js";
import { prepareGigE } from "./gige.js";
import { ARAVIS_VERSION, bindThrowing, type Pointer } from "./native.js";
import type { Context } from "./params.js";
import { checkPacking, PIXEL_FORMAT, type PixelFormat, pixelFormatOf, widestPixelType } from "./pixel-formats.js";
import { AravisStream, type FrameTraits } from "./stream.js";
import { applyRate, applyTiming, readExposureSeconds } from "./timing.js";
import { triggersThatAreOn } from "./triggers.js";

/** The features that would change the size of the frames under a running acquisition. */
const FIXED_WHILE_ACQUIRING = [PIXEL_FORMAT, ...GEOMETRY_FEATURES];

const startAcquisition = bindThrowing<[Pointer]>("void arv_camera_start_acquisition(ptr camera)");
const stopAcquisition = bindThrowing<[Pointer]>("void arv_camera_stop_acquisition(ptr camera)");
const formatCodeOf = bindThrowing<[Pointer], number>("uint32_t arv_camera_get_pixel_format(ptr camera)");
const payloadBytesOf = bindThrowing<[Pointer], number>("uint arv_camera_get_payload(ptr camera)");

/** A connected camera. Whatever talks to it checks first that it is there, so as not to block in Aravis. */
export class Camera {
  readonly info: CameraInfo;
  readonly #features: Features;
  readonly #traits: FrameTraits = { exposureSeconds: Number.NaN, bayerPattern: undefined };
  /** What the last setup asked for and got. */
  #setup: { wantedHz: number; format: PixelFormat; width: number; height: number } | undefined;
  #stream: AravisStream | undefined;

  static async connect(context: Context): Promise<Camera> {
    const connection = await AravisConnection.open(context.device.address);
    try {
      return new Camera(connection, context);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  private constructor(
    readonly connection: AravisConnection,
    private readonly context: Context,
  ) {
    const features = new Features(connection.device);
    this.#features = features;
    try {
      // After a broken link it may still be acquiring, with its geometry locked.
      stopAcquisition(connection.camera);
    } catch {
      // Some refuse to stop when they are not running.
    }
    if (connection.isGigE) prepareGigE(connection.camera, context);
    const firstOf = (...names: string[]): string | undefined => {
      const name = names.find((each) => features.has(each));
      return name && String(features.read(name));
    };
    this.info = {
      ...measureChip(features),
      pixelType: widestPixelType(features.entries(PIXEL_FORMAT)),
      model: firstOf("DeviceModelName") ?? context.device.model,
      serialNumber: firstOf("DeviceSerialNumber", "DeviceID"),
      interface: `${connection.isGigE ? "GigE Vision/Ethernet" : "USB3 Vision/USB"}/Aravis ${ARAVIS_VERSION}`,
      // The next is queued before a filled one is returned.
      heldFrames: context.params.buffers + 1,
    };
  }

  async read(name: string): Promise<DeviceValue> {
    await this.connection.check();
    return this.#features.read(name);
  }

  async write(name: string, value: DeviceValue): Promise<void> {
    await this.connection.check();
    if (this.#stream && (FIXED_WHILE_ACQUIRING.includes(name) || (name === "ExposureAuto" && value !== "Off"))) {
      throw new UserError(`${name} cannot change during an acquisition`);
    }
    if (name === PIXEL_FORMAT) this.#requireFormat(value);
    this.#features.write(name, value);
    if (!this.#setup) return;
    if (name === "TriggerMode") {
      applyRate(this.connection.camera, this.#features, this.#setup.wantedHz);
      this.context.report.triggered(triggersThatAreOn(this.#features).length > 0);
    }
    if (name === "UserSetLoad")
      this.context.log.notice("a reconnect does not load this user set again, unless the properties do");
    this.#followWrite(name, this.#setup.format);
  }

  /** Every setting is, except the window and the binning, which each setup writes anew. */
  async repeatable(name: string): Promise<string[] | false> {
    await this.connection.check();
    return !this.#features.isCommand(name) && !GEOMETRY_FEATURES.includes(name) && this.#features.selectorsOf(name);
  }

  async scan(): Promise<DeviceParameter[]> {
    await this.connection.check();
    const features = this.#features;
    const parameters = features.names.map((name) => features.describe(name));
    for (const parameter of parameters) {
      try {
        parameter.writable = features.isWritable(parameter.name);
        parameter.value = features.readIfReadable(parameter.name);
      } catch {
        // One that the camera refuses is listed without a value. A camera that has gone ends the list.
        await this.connection.check();
      }
    }
    return parameters;
  }

  async setup(wanted: CameraSetup): Promise<TakenSetup> {
    await this.connection.check();
    const features = this.#features;
    const isMosaic = this.#requireFormat(features.read(PIXEL_FORMAT)).bayerPattern !== undefined;
    // The engine counts the frames of a finite acquisition.
    if (features.isWritable("AcquisitionMode")) features.write("AcquisitionMode", "Continuous");
    // The window goes first, since it limits the rate.
    const geometry = applyGeometry(features, wanted, isMosaic);
    const timing = applyTiming(this.connection.camera, features, wanted, this.context.log);
    this.context.report.triggered(triggersThatAreOn(features).length > 0);
    // Some cameras rename a mosaic when the window moves.
    const format = this.#requireFormat(features.read(PIXEL_FORMAT));
    const width = geometry.width / geometry.binX;
    const height = geometry.height / geometry.binY;
    this.#setup = { wantedHz: wanted.frameRateHz, format, width, height };
    this.#traits.exposureSeconds = timing.exposureSeconds;
    this.#traits.bayerPattern = this.#patternOf(format);
    return { ...geometry, ...timing, pixelType: format.pixelType };
  }

  async start(): Promise<void> {
    const { connection } = this;
    await connection.check();
    const bytes = payloadBytesOf(connection.camera);
    if (bytes > byteLengthOf(this.info)) {
      throw new UserError(`its PayloadSize of ${bytes} bytes is more than the whole chip; switch off chunks`);
    }
    if (!this.#setup) throw new Error("the camera has not been set up");
    const { format } = this.#setup;
    const formatCode = formatCodeOf(connection.camera);
    if (this.#features.read(PIXEL_FORMAT) !== format.name)
      throw new UserError(`its PixelFormat is no longer the ${format.name} that was set up; call Stop and Start`);
    checkPacking(format, formatCode, this.#setup, bytes);
    this.#stream = new AravisStream(connection, { bytes, format, formatCode }, this.#traits, this.context);
    this.#stream.prepare();
    startAcquisition(connection.camera);
  }

  receive(): WritableFrame | false {
    return required(this.#stream, "the stream").receive();
  }

  async stop(): Promise<void> {
    const stream = this.#stream;
    if (!stream) return;
    this.#stream = undefined;
    try {
      await this.connection.check();
      stopAcquisition(this.connection.camera);
    } finally {
      stream.close();
    }
  }

  /** Keeps what the frames say of themselves true after a write. */
  #followWrite(name: string, format: PixelFormat): void {
    if (MOSAIC_FEATURES.includes(name)) this.#traits.bayerPattern = this.#patternOf(format);
    if (/^Exposure|FrameRate|^UserSetLoad$/.test(name))
      this.#traits.exposureSeconds = readExposureSeconds(this.connection.camera, this.#features);
  }

  #patternOf({ bayerPattern }: PixelFormat): FrameTraits["bayerPattern"] {
    return bayerPattern && keepsMosaic(this.#features) ? bayerPattern : undefined;
  }

  #requireFormat(name: DeviceValue): PixelFormat {
    return pixelFormatOf(String(name), this.#features.entries(PIXEL_FORMAT));
  }
}
