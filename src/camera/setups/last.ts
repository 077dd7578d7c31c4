import { within } from "../../base/clock.js";
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";

/** A client's write is answered once it is on disk, or after this long if the disk is slower. */
const SAVE_WAIT_MS = 500;
const RETRY_MS = 5000;

/** Keeps a file up to date with a text that changes. Changes that come during a save are saved together after it. */
export class LastSetupWriter {
  #saved: string;
  #wanted: string;
  #saving: Promise<void> | undefined;
  #failure: string | undefined;
  #retry: NodeJS.Timeout | undefined;

  /** `first` is not written, so that a camera that nobody has tuned follows changes to its configuration. */
  constructor(
    first: string,
    private readonly write: (text: string) => Promise<unknown>,
    private readonly log: Logger,
  ) {
    this.#saved = this.#wanted = first;
  }

  /** It never throws: a full disk must not keep an operator from changing the exposure. */
  async update(text = this.#wanted): Promise<void> {
    this.#wanted = text;
    if (text !== this.#saved) this.#saving ??= this.#save();
    if (this.#saving) await within(SAVE_WAIT_MS, this.#saving);
  }

  async #save(): Promise<void> {
    clearTimeout(this.#retry);
    try {
      while (this.#saved !== this.#wanted) {
        const text = this.#wanted;
        await this.write(text);
        this.#saved = text;
        this.#failure = undefined;
      }
    } catch (error) {
      if (this.#failure !== messageOf(error)) this.log.error(`changes will not outlast a restart: ${messageOf(error)}`);
      this.#failure = messageOf(error);
      this.#retry = setTimeout(() => void this.update(), RETRY_MS).unref();
    }
    this.#saving = undefined;
  }
}
