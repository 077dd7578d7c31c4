import { UserError } from "../../../base/errors.js";

const MAX_ENTRIES = 10_000;

interface Entry {
  /** Names what was set. A later entry with the same key supersedes this one. */
  key: string;
  repeat(): Promise<void>;
}

/** What has been set on a camera, in order, to be set again after it has lost its power. */
export class WriteLog {
  #entries: Entry[] = [];
  #latest = new Map<string, Entry>();

  /** Call it before a write, so that none is made that could not be remembered. */
  checkRoom(): void {
    if (this.#entries.length >= MAX_ENTRIES)
      throw new UserError(`${MAX_ENTRIES} writes are remembered for a reconnect already; call Reset`);
  }

  add(key: string, repeat: () => Promise<void>): void {
    const entry = { key, repeat };
    const supersedes = this.#latest.has(key);
    this.#entries.push(entry);
    this.#latest.set(key, entry);
    if (supersedes) this.#dropUnneeded();
  }

  /** Throws if a value that was in force is refused. A superseded one may be refused without harm. */
  async repeatAll(): Promise<void> {
    for (const entry of this.#entries) {
      await entry.repeat().catch((error) => {
        if (this.#isLatest(entry)) throw error;
      });
    }
  }

  #isLatest(entry: Entry): boolean {
    return this.#latest.get(entry.key) === entry;
  }

  /**
   * A superseded entry stays if a value that is still in force was written under it, since it may have been what
   * allowed that write, as GainAuto=Off allows a Gain.
   */
  #dropUnneeded(): void {
    const keysSinceLatest = new Set<string>();
    const isNeeded = (entry: Entry): boolean => {
      if (this.#isLatest(entry)) keysSinceLatest.clear();
      const isHidden = keysSinceLatest.has(entry.key);
      keysSinceLatest.add(entry.key);
      return !isHidden;
    };
    this.#entries = this.#entries.reverse().filter(isNeeded).reverse();
  }
}
