import { type DeviceParameter, type DeviceValue, UserError } from "envision-fgf";
import { suggestion } from "../../src/base/input/names.js";
import { entriesOf, type FeatureKind, KINDS, type KindName, kindOf } from "./feature-kinds.js";
import { bind, bindThrowing, type Pointer, pointerAt, textAt } from "./native.js";

const READ_ONLY = 0;
const WRITE_ONLY = 1;

// All that these return stays the device's.
const nodeOf = bind<[Pointer, string], Pointer>("ptr arv_device_get_feature(ptr device, str name)");
const xmlOf = bind<[Pointer, BigUint64Array], Pointer>("ptr arv_device_get_genicam_xml(ptr device, void *size)");
const membersOf = bind<[Pointer], Pointer>("ptr arv_gc_category_get_features(ptr node)");
const descriptionOf = bind<[Pointer], string | null>("str arv_gc_feature_node_get_description(ptr node)");
const accessOf = bind<[Pointer], number>("int arv_gc_feature_node_get_actual_access_mode(ptr node)");
const isImplemented = bindThrowing<[Pointer], number>("int arv_gc_feature_node_is_implemented(ptr node)");
const isAvailable = bindThrowing<[Pointer], number>("int arv_gc_feature_node_is_available(ptr node)");
const isLocked = bindThrowing<[Pointer], number>("int arv_gc_feature_node_is_locked(ptr node)");
const minimumOf = bindThrowing<[Pointer], number | bigint>("int64_t arv_gc_integer_get_min(ptr node)");
const maximumOf = bindThrowing<[Pointer], number | bigint>("int64_t arv_gc_integer_get_max(ptr node)");
const stepOf = bindThrowing<[Pointer], number | bigint>("int64_t arv_gc_integer_get_inc(ptr node)");
const setRangeCheck = bind<[Pointer, number]>("void arv_device_set_range_check_policy(ptr device, int isOn)");

/** An integer takes `min`, and each `step` from there up to `max`. */
export interface Range {
  min: number;
  max: number;
  step: number;
}

/** A device's GenICam features, by name. */
export class Features {
  constructor(private readonly device: Pointer) {}

  /** Those in the camera's categories. Its other nodes are mostly the registers and formulas behind them. */
  get names(): string[] {
    const size = new BigUint64Array(1);
    const xml = textAt(xmlOf(this.device, size), Number(size[0]));
    const names = new Set<string>();
    // Not from Root down, since a category need not hang from it.
    for (const [, category] of xml.matchAll(/<Category\s[^>]*?\bName\s*=\s*["']([^"']+)/g)) {
      const node = nodeOf(this.device, category);
      // A GSList: the datum, then the next link.
      for (let link = node && membersOf(node); link; link = pointerAt(link, 1)) names.add(textAt(pointerAt(link, 0)));
    }
    return [...names].filter((name) => kindOf(nodeOf(this.device, name)));
  }

  /** Whether it can be used at present. */
  has(name: string): boolean {
    const node = nodeOf(this.device, name);
    return kindOf(node) !== undefined && isImplemented(node) !== 0 && isAvailable(node) !== 0;
  }

  isWritable(name: string): boolean {
    const node = nodeOf(this.device, name);
    return this.has(name) && accessOf(node) !== READ_ONLY && !isLocked(node);
  }

  read(name: string): DeviceValue {
    const value = this.readIfReadable(name);
    if (value !== undefined) return value;
    this.#requireAvailable(name);
    throw new UserError(`${name} can only be written`);
  }

  readIfReadable(name: string): DeviceValue | undefined {
    const { node, kind } = this.#find(name);
    return this.has(name) && accessOf(node) !== WRITE_ONLY ? (KINDS[kind] as FeatureKind).read?.(node) : undefined;
  }

  /** A command is executed, whatever the value. */
  write(name: string, value: DeviceValue): void {
    const { node, kind } = this.#requireAvailable(name);
    if (!this.isWritable(name)) throw new UserError(`${name} is ${isLocked(node) ? "locked at present" : "read-only"}`);
    // Only here: some cameras declare wrong limits, which must not stop Aravis's own writes.
    setRangeCheck(this.device, 1);
    try {
      KINDS[kind].write(node, String(value));
    } finally {
      setRangeCheck(this.device, 0);
    }
  }

  /** Of an enumeration, and none for anything else. */
  entries(name: string): string[] {
    const node = nodeOf(this.device, name);
    return this.has(name) && kindOf(node) === "Enumeration" ? entriesOf(node) : [];
  }

  /** Of an integer. One that cannot be written has only its present value. */
  range(name: string): Range {
    const { node, kind } = this.#find(name);
    if (kind !== "Integer" || !this.isWritable(name)) {
      const value = Number(this.read(name));
      return { min: value, max: value, step: 1 };
    }
    return { min: Number(minimumOf(node)), max: Number(maximumOf(node)), step: Math.max(1, Number(stepOf(node))) };
  }

  /** Asks nothing of the camera. */
  describe(name: string): DeviceParameter {
    const { node, kind } = this.#find(name);
    return { name, type: kind, description: descriptionOf(node)?.trim() };
  }

  #find(name: string): { node: Pointer; kind: KindName } {
    const node = nodeOf(this.device, name);
    const kind = kindOf(node);
    if (!kind) throw new UserError(`the camera has no feature "${name}"${suggestion(name, this.names)}`);
    return { node, kind };
  }

  #requireAvailable(name: string): { node: Pointer; kind: KindName } {
    const found = this.#find(name);
    if (!this.has(name)) throw new UserError(`${name} is not available at present`);
    return found;
  }
}
