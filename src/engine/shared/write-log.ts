import { UserError } from "../../base/errors.js";
import type { DeviceValue } from "../../plugin/adapter.js";
import type { Value } from "../../plugin/bindings.js";

const MAX_ENTRIES = 10_000;

/** A write that may be made again, as the camera's worker reports it. */
export interface RepeatableWrite {
  key: string;
  name: string;
  value: Value;
  /** Whether it came through a user's node, whose label is `name`. */
  isLabel: boolean;
  /** For one of the camera's own parameters, the selectors that it was written under. Other labels have none. */
  selection?: [name: string, value: DeviceValue][];
}

/**
 * What has been set on a camera, in order, to be set again after it has lost its power. An entry's `key` names what
 * was set, so a later entry with the same key supersedes it.
 */
export class WriteLog<Entry extends { key: string }> {
  #entries: Entry[] = [];
  #latest = new Map<string, Entry>();

  get entries(): readonly Entry[] {
    return this.#entries;
  }

  /** Call it before a write, so that none is made that could not be remembered. */
  checkRoom(): void {
    if (this.#entries.length >= MAX_ENTRIES)
      throw new UserError(`${MAX_ENTRIES} writes are remembered for a reconnect already; call Reset`);
  }

  add(entry: Entry): void {
    const { key } = entry;
    const supersedes = this.#latest.has(key);
    this.#entries.push(entry);
    this.#latest.set(key, entry);
    if (supersedes) this.#dropUnneeded();
  }

  isLatest(entry: Entry): boolean {
    return this.#latest.get(entry.key) === entry;
  }

  /**
   * A superseded entry stays if a value that is still in force was written under it, since it may have been what
   * allowed that write, as GainAuto=Off allows a Gain.
   */
  #dropUnneeded(): void {
    const keysSinceLatest = new Set<string>();
    const isNeeded = (entry: Entry): boolean => {
      if (this.isLatest(entry)) keysSinceLatest.clear();
      const isHidden = keysSinceLatest.has(entry.key);
      keysSinceLatest.add(entry.key);
      return !isHidden;
    };
    this.#entries = this.#entries.reverse().filter(isNeeded).reverse();
  }
}
