import { messageOf } from "../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../base/input/names.js";
import type { KeyPath } from "../../base/input/plain-data.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import type { CameraSpec, Params } from "../../engine/shared/spec.js";
import type { Adapter } from "../../plugin/adapter.js";
import { configurationHooksOf, deviceParameterHooksOf } from "../../plugin/groups.js";
import { builtIns, paramSchemaOf } from "../../plugin/loading.js";
import { isSecretParam } from "../../plugin/params.js";
import { publicSettings, withoutCredentials } from "../../plugin/provenance.js";
import type { ConfigSource } from "../../service/config-source.js";
import { adapterOfProtocol } from "./eso-names.js";
import { findPlugin, withFilesFound } from "./plugins.js";
import { DEFAULT_DEVICE, type DeviceConfig, type ServerConfig } from "./schema.js";

const DEVICE: KeyPath = ["server", "devices", 0];
const SIM: KeyPath = ["dcs", "sim"];

export interface CameraConfig {
  spec: CameraSpec;
  adapter: Adapter;
  isSimulated: boolean;
  /** Where a parameter or property stands in the configuration. For undefined, where the camera itself does. */
  keysOf(param: string | undefined): KeyPath;
}

function adapterOf(source: ConfigSource, { simulation, devices: [device] }: ServerConfig): string {
  if (simulation || !device) return "simulator";
  const adapter = device.adapter ?? adapterOfProtocol(device.protocol ?? "") ?? adapterOfProtocol(device.sdk ?? "");
  if (adapter) return adapter;
  throw source.error(DEVICE, "the device has no adapter, and neither its protocol nor its sdk names one");
}

function readMapping(source: ConfigSource, path: string | undefined): Map<string, string> {
  if (!path) return new Map();
  const file = new YamlFile(source.requireFile([...DEVICE, "mapping"], path));
  const names = z.record(z.string(), z.string()).safeParse(file.data ?? {});
  if (!names.success)
    throw file.error(names.error.issues[0].path, "a mapping has lines of `our name: the camera's name`");
  return new Map(Object.entries(names.data));
}

function propertyKeys({ properties }: DeviceConfig, name: string | undefined): KeyPath {
  const index = properties.findIndex((each) => each.name.toLowerCase() === name?.toLowerCase());
  return index < 0 ? DEVICE : [...DEVICE, "properties", index];
}

/** A property is one of the adapter's declared parameters, or else goes to the camera. */
function splitProperties(
  source: ConfigSource,
  device: DeviceConfig,
  adapter: Adapter,
): { params: Params; properties: [string, string][] } {
  const declared = Object.keys(adapter.params ?? {});
  const all = device.properties.map(({ name, value }): [string, string] => [name, value]);
  const properties = all.filter(([name]) => !matchIgnoringCase(name, declared));
  if (properties.length > 0 && !deviceParameterHooksOf(adapter).write) {
    const [[name]] = properties;
    throw source.error(
      propertyKeys(device, name),
      `the adapter has no property "${name}"${suggestion(name, declared)}`,
    );
  }
  try {
    return {
      params: parseInput(paramSchemaOf(adapter), Object.fromEntries(all.filter((each) => !properties.includes(each)))),
      properties,
    };
  } catch (error) {
    throw source.error(
      propertyKeys(device, error instanceof InputError ? String(error.keys[0]) : undefined),
      messageOf(error),
    );
  }
}

/** ESO's setups name a file whatever they play, and often one that is only on ESO's machines. */
function simulatorParams(source: ConfigSource, simulator: Adapter): Params {
  const params = source.parse(SIM, paramSchemaOf(simulator));
  if (!params.file || !params.type || params.type === "File") return params;
  source.warn([...SIM, "file"], `the type ${params.type} plays no file, so ${params.file} is unused`);
  return { ...params, file: "" };
}

/** What a recording says of the camera: the parameters that are not the defaults, and the properties. */
function recordOf(
  adapter: string,
  { params: shape = {} }: Adapter,
  address: string,
  { params, properties }: Pick<CameraSpec, "params" | "properties">,
): CameraSpec["record"] {
  const changed = Object.entries(params).filter(([name, value]) => value !== shape[name].safeParse(undefined).data);
  return {
    adapter,
    address: withoutCredentials(address),
    properties: publicSettings([...changed, ...properties], shape),
  };
}

export async function readCamera(source: ConfigSource, server: ServerConfig): Promise<CameraConfig> {
  const [device = DEFAULT_DEVICE] = server.devices;
  const {
    url,
    name: adapterName,
    plugin,
  } = await findPlugin(source, [...DEVICE, "adapter"], "adapter", adapterOf(source, server));
  const isSimulated = url === builtIns("adapter").get("simulator");
  const keysOf = (param: string | undefined): KeyPath =>
    isSimulated ? [...SIM, param ?? "file"] : propertyKeys(device, param);
  // In simulation the properties are the real camera's, and stay unused.
  const { params, properties } = isSimulated
    ? { params: simulatorParams(source, plugin), properties: [] }
    : splitProperties(source, device, plugin);
  try {
    configurationHooksOf(plugin).checkAddress?.(device.address);
  } catch (error) {
    throw source.error([...DEVICE, "address"], messageOf(error));
  }
  const { name, address, width, height, pixel_type: pixelType, model } = device;
  const { acquisition, monitoring } = server.tasks;
  const found = withFilesFound(source, plugin.params ?? {}, params, keysOf);
  const spec: CameraSpec = {
    name,
    url,
    params: found,
    secretParams: Object.entries(plugin.params ?? {}).flatMap(([param, schema]) =>
      isSecretParam(schema) ? [param] : [],
    ),
    record: recordOf(adapterName, plugin, isSimulated ? "" : address, { params: found, properties }),
    device: { name, address, width, height, pixelType, model },
    properties,
    labelValues: [],
    mapping: isSimulated ? new Map() : readMapping(source, device.mapping),
    saturationAdu: device.saturation,
    allowLostFrames: acquisition.allow_lost_frames,
    checkPeriodSeconds: monitoring.period,
    frameTimeoutSeconds: monitoring.frame_timeout || Number.POSITIVE_INFINITY,
    maxRateHz: acquisition.max_rate || Number.POSITIVE_INFINITY,
  };
  return { spec, adapter: plugin, isSimulated, keysOf };
}
