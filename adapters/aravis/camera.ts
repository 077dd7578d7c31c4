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
import { Connection } from "./connection.js";
import { Features } from "./features.js";
import { applyGeometry, GEOMETRY_FEATURES, measureChip } from "./geometry.js";
import { prepareGigE } from "./gige.js";
import { ARAVIS_VERSION, bindThrowing, type Pointer } from "./native.js";
import type { Context } from "./params.js";
import { type PixelFormat, pixelFormatOf, widestPixelType } from "./pixel-formats.js";
import { Stream } from "./stream.js";
import { applyTiming } from "./timing.js";

const PIXEL_FORMAT = "PixelFormat";

const startAcquisition = bindThrowing<[Pointer]>("void arv_camera_start_acquisition(ptr camera)");
const stopAcquisition = bindThrowing<[Pointer]>("void arv_camera_stop_acquisition(ptr camera)");
const payloadBytesOf = bindThrowing<[Pointer], number>("uint arv_camera_get_payload(ptr camera)");

/** A connected camera. Whatever talks to it checks first that it is there, so as not to block in Aravis. */
export class Camera {
  readonly info: CameraInfo;
  readonly #features: Features;
  #format!: PixelFormat;
  #stream: Stream | undefined;

  static async connect(context: Context): Promise<Camera> {
    const connection = await Connection.open(context.device.address);
    try {
      return new Camera(connection, context);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  private constructor(
    readonly connection: Connection,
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
    if (this.#stream && [PIXEL_FORMAT, ...GEOMETRY_FEATURES].includes(name)) {
      throw new UserError(`${name} cannot change during an acquisition`);
    }
    if (name === PIXEL_FORMAT) this.#requireFormat(value);
    this.#features.write(name, value);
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
    this.#format = this.#requireFormat(features.read(PIXEL_FORMAT));
    // The engine counts the frames of a finite acquisition.
    if (features.isWritable("AcquisitionMode")) features.write("AcquisitionMode", "Continuous");
    return {
      // First, since the window limits the rate.
      ...applyGeometry(features, wanted),
      ...applyTiming(this.connection.camera, features, wanted, this.context.log),
      pixelType: this.#format.pixelType,
    };
  }

  async start(): Promise<void> {
    const { connection } = this;
    await connection.check();
    const bytes = payloadBytesOf(connection.camera);
    if (bytes > byteLengthOf(this.info)) {
      throw new UserError(`its PayloadSize of ${bytes} bytes is more than the whole chip; switch off chunks`);
    }
    this.#stream = new Stream(connection, { bytes, formatCode: this.#format.code }, this.context);
    this.#stream.prepare();
    startAcquisition(connection.camera);
  }

  receive(): WritableFrame | false {
    return (this.#stream as Stream).receive();
  }

  async stop(): Promise<void> {
    const stream = this.#stream;
    if (!stream) return;
    this.#stream = undefined;
    stream.withdrawFrames();
    try {
      await this.connection.check();
      stopAcquisition(this.connection.camera);
    } finally {
      stream.close();
    }
  }

  #requireFormat(name: DeviceValue): PixelFormat {
    return pixelFormatOf(String(name), this.#features.entries(PIXEL_FORMAT));
  }
}
