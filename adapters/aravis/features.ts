import { type DeviceParameter, type DeviceValue, UserError } from "envision-fgf";
import { ArgumentError, messageOf } from "../../src/base/errors.js";
import { suggestion } from "../../src/base/input/names.js";
import { canSelect, entriesOf, type FeatureKind, KINDS, type KindName, kindOf } from "./feature-kinds.js";
import { bind, bindThrowing, itemsOf, type Pointer, textAt } from "./native.js";

const READ_ONLY = 0;
const WRITE_ONLY = 1;
/** How Aravis words the failure of its range check. */
const OUT_OF_RANGE = /allowed (minimum|maximum)/;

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
const floatMaximumOf = bindThrowing<[Pointer], number>("double arv_gc_float_get_max(ptr node)");
const nameOf = bind<[Pointer], string>("str arv_gc_feature_node_get_name(ptr node)");
const selectedBy = bind<[Pointer], Pointer>("ptr arv_gc_selector_get_selected_features(ptr node)");
const setRangeCheck = bind<[Pointer, number]>("void arv_device_set_range_check_policy(ptr device, int isOn)");

/** An integer takes `min`, and each `step` from there up to `max`. */
export interface Range {
  min: number;
  max: number;
  step: number;
}

/** A device's GenICam features, by name. */
export class Features {
  #selectors: Map<string, string[]> | undefined;

  constructor(private readonly device: Pointer) {}

  /** Those in the camera's categories. Its other nodes are mostly the registers and formulas behind them. */
  get names(): string[] {
    const size = new BigUint64Array(1);
    const xml = textAt(xmlOf(this.device, size), Number(size[0]));
    const names = new Set<string>();
    // Not from Root down, since a category need not hang from it.
    for (const [, category] of xml.matchAll(/<Category\s[^>]*?\bName\s*=\s*["']([^"']+)/g)) {
      const node = nodeOf(this.device, category);
      for (const member of itemsOf(node && membersOf(node))) names.add(textAt(member));
    }
    return [...names].filter((name) => kindOf(nodeOf(this.device, name)));
  }

  /** The features that decide which of several values this one stands for, as TriggerSelector does for TriggerMode. */
  selectorsOf(name: string): string[] {
    this.#selectors ??= this.#findSelectors();
    return this.#selectors.get(name)?.filter((selector) => this.isWritable(selector)) ?? [];
  }

  isCommand(name: string): boolean {
    return this.#find(name).kind === "Command";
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
    throw new ArgumentError(`${name} can only be written`);
  }

  readIfReadable(name: string): DeviceValue | undefined {
    const { node, kind } = this.#find(name);
    return this.has(name) && accessOf(node) !== WRITE_ONLY ? (KINDS[kind] as FeatureKind).read?.(node) : undefined;
  }

  /** A command is executed, whatever the value. */
  write(name: string, value: DeviceValue): void {
    const { node, kind } = this.#requireAvailable(name);
    if (isLocked(node)) throw new UserError(`${name} is locked at present`);
    if (!this.isWritable(name)) throw new ArgumentError(`${name} is read-only`);
    // Only here: some cameras declare wrong limits, which must not stop Aravis's own writes.
    setRangeCheck(this.device, 1);
    try {
      KINDS[kind].write(node, String(value));
    } catch (error) {
      throw OUT_OF_RANGE.test(messageOf(error)) ? new ArgumentError(messageOf(error)) : error;
    } finally {
      setRangeCheck(this.device, 0);
    }
  }

  /** The values that an enumeration takes at present. Any other feature has none. */
  entries(name: string): string[] {
    const node = nodeOf(this.device, name);
    return this.has(name) && kindOf(node) === "Enumeration" ? entriesOf(node) : [];
  }

  /** The highest value that a number takes at present. */
  maximum(name: string): number {
    const { node, kind } = this.#find(name);
    return kind === "Float" ? floatMaximumOf(node) : this.range(name).max;
  }

  /** The range of an integer. One that cannot be written has only its present value. */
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

  /** Not every description marks what a selector selects, so the standard's naming counts too. */
  #findSelectors(): Map<string, string[]> {
    const { names } = this;
    const selectors = new Map<string, string[]>();
    for (const selector of names) {
      const { node } = this.#find(selector);
      if (!canSelect(node)) continue;
      const marked = itemsOf(selectedBy(node)).map((each) => nameOf(each));
      const [, stem] = /^(.+)Selector$/.exec(selector) ?? [];
      const selected = marked.length > 0 || !stem ? marked : names.filter((name) => name.startsWith(stem));
      for (const name of selected)
        if (name !== selector) selectors.set(name, [...(selectors.get(name) ?? []), selector]);
    }
    return selectors;
  }

  #find(name: string): { node: Pointer; kind: KindName } {
    const node = nodeOf(this.device, name);
    const kind = kindOf(node);
    if (!kind) throw new ArgumentError(`the camera has no feature "${name}"${suggestion(name, this.names)}`);
    return { node, kind };
  }

  #requireAvailable(name: string): { node: Pointer; kind: KindName } {
    const found = this.#find(name);
    if (!this.has(name)) throw new UserError(`${name} is not available at present`);
    return found;
  }
}
