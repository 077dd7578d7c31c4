import { messageOf } from "../../base/errors.js";
import type { KeyPath } from "../../base/input/plain-data.js";
import { addKeywordRule, type KeywordRules } from "../../fits/keyword-rules.js";
import { MAX_KEYWORDS } from "../../fits/keywords.js";
import type { ConfigSource } from "./source.js";

const KEYWORDS: KeyPath = ["server", "keywords"];
/** Each is a request to the camera's worker. */
const MAX_LIVE_KEYWORDS = 200;

export function readKeywordRules(source: ConfigSource, entries: Record<string, unknown>): KeywordRules {
  const rules: KeywordRules = { fixedCards: [], live: [] };
  for (const [name, entry] of Object.entries(entries)) {
    try {
      addKeywordRule(rules, name, entry);
    } catch (error) {
      throw source.error([...KEYWORDS, name], messageOf(error));
    }
  }
  if (rules.fixedCards.length > MAX_KEYWORDS || rules.live.length > MAX_LIVE_KEYWORDS)
    throw source.error(KEYWORDS, `there may be ${MAX_KEYWORDS} fixed keywords, and ${MAX_LIVE_KEYWORDS} live ones`);
  return rules;
}
