import { type KeywordRules, type Moment, readLiveCard } from "../../fits/keyword-rules.js";
import { mergeCards } from "../../fits/keywords.js";

export interface KeywordSources {
  rules: KeywordRules;
  /** Without this, no live keyword is written. */
  read: ((from: string) => unknown) | undefined;
  warn(message: string): void;
}

/** The cards of one recording. Those of its client win over those of the configuration. */
export class RecordingKeywords {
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
      fixedCards,
      live.flatMap(({ name }) => this.#live.get(name) ?? []),
      this.clientCards,
    );
  }

  get hasLive(): boolean {
    return this.sources.read !== undefined && this.sources.rules.live.length > 0;
  }

  /** `onCard` hears of each value as it comes, so that a slow one holds no other back. */
  readStart(onCard: () => void): Promise<void> {
    this.#started ??= this.#read("start", onCard);
    return this.#started;
  }

  async readEnd(): Promise<void> {
    this.#ended ??= this.#read("end", () => {});
    await Promise.all([this.#started, this.#ended]);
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
