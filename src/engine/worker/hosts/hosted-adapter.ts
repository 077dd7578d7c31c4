import { ParamError, StateError, UserError } from "../../../base/errors.js";
import { toJson } from "../../../base/input/json.js";
import { describeShape, isSameShape, PIXEL_TYPE_NAMES } from "../../../base/pixels.js";
import { required } from "../../../base/types.js";
import type {
  Adapter,
  AdapterContext,
  CameraInfo,
  CameraSetup,
  DeviceParameter,
  DeviceParameterHooks,
  DeviceValue,
  FlatAdapterContext,
} from "../../../plugin/adapter.js";
import { describeFailure } from "../../../plugin/failures.js";
import { deviceParameterHooksOf } from "../../../plugin/groups.js";
import type { PluginContext } from "../../../plugin/plugin.js";
import { Readout } from "../../shared/readout.js";
import type { CameraSpec } from "../../shared/spec.js";
import { type RepeatableWrite, WriteLog } from "../../shared/write-log.js";
import { DeclaredParameters } from "./declared-parameters.js";
import { type Host, HostedPlugin } from "./hosted-plugin.js";

type Selection = NonNullable<RepeatableWrite["selection"]>;

/** An adapter inside its worker: the connection, the setup and the camera's own parameters. */
export class HostedAdapter extends HostedPlugin<AdapterContext, Adapter> {
  /** The writes and the setups since the configuration's properties. */
  readonly writes = new WriteLog<{ key: string; repeat(): Promise<void> }>();
  readonly #hooks: DeviceParameterHooks;
  readonly #declared = new DeclaredParameters(this);
  #readout: Readout | undefined;
  #camera: CameraInfo | undefined;
  #setup: CameraSetup | undefined;

  constructor(
    adapter: Adapter,
    host: Host,
    readonly spec: CameraSpec,
    extras: Omit<AdapterContext, keyof PluginContext | keyof FlatAdapterContext | "device">,
  ) {
    const { report, frames } = extras;
    super(adapter, host, 0, spec, {
      ...extras,
      device: spec.device,
      ...{ reportLost: report.lost, reportTriggered: report.triggered },
      ...{ claimFrame: frames.claim, releaseFrame: frames.release, followFrame: frames.follow },
    });
    this.#hooks = deviceParameterHooksOf(adapter);
  }

  /** How the frames are cut and binned. */
  get readout(): Readout {
    return required(this.#readout, "the camera's setup");
  }

  get wanted(): CameraSetup {
    return required(this.#setup, "the camera's setup");
  }

  get numbersFrames(): boolean {
    return this.#camera?.numbersFrames === true;
  }

  async connect(): Promise<CameraInfo> {
    const { width = 0, height = 0, pixelType = "uint16", model } = this.spec.device;
    const camera = { width, height, pixelType, model, ...(await this.plugin.connect?.(this.context)) };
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

  /** The pool was sized for the camera as it was, so it has to come back the same, unless it says that it may change. */
  async reconnect(former: CameraInfo): Promise<CameraInfo> {
    await this.disconnect().catch(() => {});
    const camera = await this.connect();
    if (!isSameShape(camera, former)) {
      if (camera.changesSize) return camera;
      throw new UserError(`it is now ${describeShape(camera)} and no longer ${describeShape(former)}; call Reset`);
    }
    for (const write of this.writes.entries) {
      // A value that has been superseded may be refused without harm.
      await write.repeat().catch((error) => {
        if (this.writes.isLatest(write)) throw error;
      });
    }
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
    this.writes.add({ key: "setup", repeat: () => this.#take(wanted) });
  }

  async read(ourName: string): Promise<DeviceValue> {
    const name = this.#ownName(ourName);
    return this.#afterRead(name, await this.#readOwn(name));
  }

  /** Where an adapter does not say which writes may be repeated, those through a label are, since a node holds a value. */
  async write(ourName: string, given: DeviceValue, isLabel = false): Promise<RepeatableWrite | undefined> {
    const name = this.#ownName(ourName);
    const selection = await this.#selectionOf(name, isLabel);
    await this.#writeOwn(name, given);
    return selection && this.#remember(ourName, given, selection, isLabel);
  }

  async restore(ourName: string, given: DeviceValue): Promise<{ write: RepeatableWrite; former?: DeviceValue }> {
    const name = this.#ownName(ourName);
    const selection = await this.#selectionOf(name, true);
    if (!selection) throw new UserError("it is no setting that may be written again");
    const former = await this.read(ourName).catch(() => undefined);
    try {
      await this.#writeOwn(name, given);
    } catch (error) {
      // A camera locks some settings while it acquires, which does no harm if they are right already.
      if (former === undefined || String(former) !== String(given)) throw error;
    }
    return { write: this.#remember(ourName, given, selection, false), former };
  }

  async scan(): Promise<DeviceParameter[]> {
    const ourNames = new Map([...this.spec.mapping].map(([ours, theirs]) => [theirs, ours]));
    const parameters: DeviceParameter[] = [];
    const own = (await this.#hooks.scan?.(this.context)) ?? [];
    const declared = this.#hooks.write || this.#camera?.scansKeywords ? [] : this.#declared.scan();
    const unlisted = declared.filter(({ name }) => !own.some((each) => each.name === name));
    for (const { name, value, ...rest } of [...own, ...unlisted]) {
      const shown = value === undefined ? undefined : await this.#afterRead(name, value);
      parameters.push({ name: ourNames.get(name) ?? name, value: shown, ...rest });
    }
    return parameters;
  }

  #ownName(ourName: string): string {
    return this.spec.mapping.get(ourName) ?? ourName;
  }

  /** The selectors that a parameter depends on, with their values, or undefined if its write is not to be repeated. */
  async #selectionOf(name: string, isRepeatableByDefault: boolean): Promise<RepeatableWrite["selection"]> {
    const { context } = this;
    const { read } = this.#hooks;
    const repeatable = (await this.#hooks.repeatable?.(name, context)) ?? (isRepeatableByDefault || !this.#hooks.write);
    if (!repeatable) return undefined;
    this.writes.checkRoom();
    const selection: Selection = [];
    if (repeatable !== true && read)
      for (const selector of repeatable) selection.push([selector, await read(selector, context)]);
    return selection;
  }

  #remember(ourName: string, value: DeviceValue, selection: Selection, isLabel: boolean): RepeatableWrite {
    const name = this.#ownName(ourName);
    const repeat = async (): Promise<void> => {
      try {
        for (const [selector, state] of selection) await this.#hooks.write?.(selector, state, this.context);
        await this.#writeOwn(name, value);
      } catch (error) {
        throw new UserError(`cannot set ${ourName} to ${value} again: ${describeFailure(error)}`);
      }
    };
    const key = toJson([name, selection]);
    this.writes.add({ key, repeat });
    return { key, name: ourName, value, isLabel, selection };
  }

  async #readOwn(name: string): Promise<DeviceValue> {
    const { read, write } = this.#hooks;
    // What a write hook has taken is not in the declared parameters.
    if (!read && write) throw new UserError("this camera's adapter has no parameters to read");
    try {
      if (read) return await read(name, this.context);
    } catch (error) {
      if (write || !this.#declared.has(name)) throw error;
    }
    return this.#declared.read(name);
  }

  async #writeOwn(name: string, given: DeviceValue): Promise<void> {
    const value = (await this.#hooks.beforeWrite?.(name, given, this.context)) ?? given;
    await (this.#hooks.write ? this.#hooks.write(name, value, this.context) : this.#declared.write(name, value));
    await this.#hooks.afterWrite?.(name, value, this.context);
  }

  async #afterRead(name: string, value: DeviceValue): Promise<DeviceValue> {
    return (await this.#hooks.afterRead?.(name, value, this.context)) ?? value;
  }

  async #take(asked: CameraSetup): Promise<void> {
    const wanted = { ...asked, frameRateHz: Math.min(asked.frameRateHz, this.spec.maxRateHz) };
    const taken = await this.plugin.setup?.({ ...wanted }, this.context);
    if (!this.#camera) throw new StateError("the camera is not connected");
    this.#readout = new Readout(this.#camera, wanted, taken);
  }
}
