import { within } from "../../base/clock.js";
import { isDurationKeyword, isTimeKeyword } from "../../fits/keyword-kinds.js";
import { type KeywordRules, LIVE_VALUE_TIMEOUT_MS, type Moment, readLiveCard } from "../../fits/keyword-rules.js";
import { isReservedKeyword, MAX_KEYWORDS, mergeCards } from "../../fits/keywords.js";
import type { DeviceParameter } from "../../plugin/adapter.js";

export interface KeywordSources {
  rules: KeywordRules;
  /** Without this, no live keyword is written. */
  read: ((from: string) => unknown) | undefined;
  /** For a camera that has keywords of its own. */
  camera?: { scan(): Promise<DeviceParameter[]>; fitsPrefix: string };
  warn(message: string): void;
}

/** The recorder writes the times itself, from each file's own frames. */
function isOfFrames(name: string): boolean {
  return isTimeKeyword(name) || isDurationKeyword(name) || isReservedKeyword(name);
}

/** The cards of one recording. Those of its client win over those of the configuration, and those over the camera's. */
export class RecordingKeywords {
  #cameraCards: string[] = [];
  readonly #live = new Map<string, string>();
  /** Settles when the values of the start have come, or have been given up. */
  #started: Promise<void> | undefined;
  #ended: Promise<void> | undefined;

  constructor(
    private readonly sources: KeywordSources,
    public clientCards: string[],
  ) {}

  get cards(): string[] {
    const { fixedCards, live } = this.sources.rules;
    return mergeCards(
      this.#cameraCards,
      fixedCards,
      live.flatMap(({ name }) => this.#live.get(name) ?? []),
      this.clientCards,
    );
  }

  get hasLive(): boolean {
    const { read, rules, camera } = this.sources;
    return camera !== undefined || (read !== undefined && rules.live.length > 0);
  }

  /** `onCard` hears of each value as it comes, so that a slow one holds no other back. */
  readStart(onCard: () => void): Promise<void> {
    this.#started ??= Promise.all([this.#read("start", onCard), this.#readCamera(onCard)]).then(() => {});
    return this.#started;
  }

  async readEnd(): Promise<void> {
    this.#ended ??= this.#read("end", () => {});
    await Promise.all([this.#started, this.#ended]);
  }

  async #readCamera(onCard: () => void): Promise<void> {
    const { camera, warn } = this.sources;
    if (!camera) return;
    const found = await within(LIVE_VALUE_TIMEOUT_MS, camera.scan()).catch(() => {});
    if (!found) return warn("the camera's own keywords are left out, since it has not given them in time");
    const wanted = found.filter(({ name }) => !isOfFrames(name.toUpperCase())).slice(0, MAX_KEYWORDS);
    const cards = wanted.map(({ name, value, description: comment = "" }) => {
      const keyword = name.length > 8 ? `ESO ${camera.fitsPrefix} KEY ${name}` : name;
      return readLiveCard({ name: keyword, comment, from: "the camera", at: "start" }, () => value, warn);
    });
    this.#cameraCards = (await Promise.all(cards)).flatMap((card) => card ?? []);
    onCard();
  }

  async #read(moment: Moment, onCard: () => void): Promise<void> {
    const { rules, read, warn } = this.sources;
    if (!read) return;
    const readings = rules.live
      .filter(({ at }) => at === moment)
      .map(async (keyword) => {
        const card = await readLiveCard(keyword, read, warn);
        if (card === undefined) return;
        this.#live.set(keyword.name, card);
        onCard();
      });
    await Promise.all(readings);
  }
}
