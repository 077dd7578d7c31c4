import { UserError } from "../../../base/errors.js";
import { toJson } from "../../../base/input/json.js";
import { describeShape, isSameShape, PIXEL_TYPE_NAMES } from "../../../base/pixels.js";
import type {
  Adapter,
  AdapterContext,
  CameraInfo,
  CameraSetup,
  DeviceParameter,
  DeviceValue,
} from "../../../plugin/adapter.js";
import { describeFailure } from "../../../plugin/failures.js";
import { ParamError } from "../../../plugin/params.js";
import type { PluginContext } from "../../../plugin/plugin.js";
import { Readout } from "../../shared/readout.js";
import type { CameraSpec } from "../../shared/spec.js";
import { type Host, HostedPlugin } from "./hosted-plugin.js";
import { WriteLog } from "./write-log.js";

/** An adapter inside its worker: the connection, the setup and the camera's own parameters. */
export class HostedAdapter extends HostedPlugin<AdapterContext, Adapter> {
  /** How the frames are cut and binned. It is there once a setup has been applied. */
  readout!: Readout;
  /** The writes and the setups since the configuration's properties. */
  readonly writes = new WriteLog();
  #camera: CameraInfo | undefined;
  #setup: CameraSetup | undefined;

  constructor(
    adapter: Adapter,
    host: Host,
    readonly spec: CameraSpec,
    extras: Omit<AdapterContext, keyof PluginContext | "device">,
  ) {
    super(adapter, host, 0, spec, { ...extras, device: spec.device });
  }

  get numbersFrames(): boolean {
    return this.#camera?.numbersFrames === true;
  }

  async connect(): Promise<CameraInfo> {
    const { width, height, pixelType = "uint16", model } = this.spec.device;
    const camera = { width, height, pixelType, model, ...(await this.plugin.connect?.(this.context)) } as CameraInfo;
    this.#camera = camera;
    if (![camera.width, camera.height].every((size) => Number.isInteger(size) && size > 0)) {
      throw new UserError("the adapter does not know the camera's size: give the device a width and a height");
    }
    if (!PIXEL_TYPE_NAMES.includes(camera.pixelType)) throw new UserError(`"${camera.pixelType}" is no pixel type`);
    for (const [name, value] of this.spec.properties) {
      await this.#writeOwn(this.#ownName(name), value).catch((error) => {
        throw new ParamError(name, `cannot set ${name} to ${value}: ${describeFailure(error)}`);
      });
    }
    return camera;
  }

  async disconnect(): Promise<void> {
    if (!this.#camera) return;
    this.#camera = undefined;
    await this.plugin.disconnect?.(this.context);
  }

  /** The pool was sized for the camera as it was, so it has to come back the same. */
  async reconnect(former: CameraInfo): Promise<CameraInfo> {
    await this.disconnect().catch(() => {});
    const camera = await this.connect();
    if (!isSameShape(camera, former)) {
      throw new UserError(`it is now ${describeShape(camera)} and no longer ${describeShape(former)}; call Reset`);
    }
    await this.writes.repeatAll();
    return camera;
  }

  /** A setup that is refused leaves the one before it in force. */
  async setup(wanted: CameraSetup): Promise<void> {
    try {
      await this.#take(wanted);
    } catch (error) {
      if (this.#setup) await this.#take(this.#setup).catch(() => {});
      throw error;
    }
    this.#setup = wanted;
    this.writes.add("setup", () => this.#take(wanted));
  }

  async read(ourName: string): Promise<DeviceValue> {
    if (!this.plugin.read) throw new UserError("this camera's adapter has no parameters to read");
    const name = this.#ownName(ourName);
    return this.#afterRead(name, await this.plugin.read(name, this.context));
  }

  /** `isRepeatableByDefault` holds for an adapter that does not say which writes may be repeated. */
  async write(ourName: string, given: DeviceValue, isRepeatableByDefault = false): Promise<void> {
    const { plugin, context } = this;
    const name = this.#ownName(ourName);
    const repeatable = (await plugin.repeatable?.(name, context)) ?? isRepeatableByDefault;
    if (!repeatable) return this.#writeOwn(name, given);
    this.writes.checkRoom();
    const selection: [name: string, value: DeviceValue][] = [];
    for (const selector of repeatable === true || !plugin.read ? [] : repeatable)
      selection.push([selector, (await plugin.read?.(selector, context)) as DeviceValue]);
    await this.#writeOwn(name, given);
    this.writes.add(toJson([name, selection]), async () => {
      try {
        for (const [selector, value] of selection) await plugin.write?.(selector, value, context);
        await this.#writeOwn(name, given);
      } catch (error) {
        throw new UserError(`cannot set ${ourName} to ${given} again: ${describeFailure(error)}`);
      }
    });
  }

  async scan(): Promise<DeviceParameter[]> {
    const ourNames = new Map([...this.spec.mapping].map(([ours, theirs]) => [theirs, ours]));
    const parameters: DeviceParameter[] = [];
    for (const { name, value, ...rest } of (await this.plugin.scan?.(this.context)) ?? []) {
      const shown = value === undefined ? undefined : await this.#afterRead(name, value);
      parameters.push({ name: ourNames.get(name) ?? name, value: shown, ...rest });
    }
    return parameters;
  }

  #ownName(ourName: string): string {
    return this.spec.mapping.get(ourName) ?? ourName;
  }

  async #writeOwn(name: string, given: DeviceValue): Promise<void> {
    if (!this.plugin.write) throw new UserError("this camera's adapter has no parameters to write");
    const value = (await this.plugin.beforeWrite?.(name, given, this.context)) ?? given;
    await this.plugin.write(name, value, this.context);
    await this.plugin.afterWrite?.(name, value, this.context);
  }

  async #afterRead(name: string, value: DeviceValue): Promise<DeviceValue> {
    return (await this.plugin.afterRead?.(name, value, this.context)) ?? value;
  }

  async #take(asked: CameraSetup): Promise<void> {
    const wanted = { ...asked, frameRateHz: Math.min(asked.frameRateHz, this.spec.maxRateHz) };
    const taken = await this.plugin.setup?.({ ...wanted }, this.context);
    this.readout = new Readout(this.#camera as CameraInfo, wanted, taken);
  }
}
