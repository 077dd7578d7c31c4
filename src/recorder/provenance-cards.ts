// The cards that say how a file's pixels were made, in the style of ESO's pipelines.

import { basename } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { shortened } from "../base/logger.js";
import { formatCard, formatCommentary, real } from "../fits/cards.js";
import { CARD_BYTES, HISTORY_CARDS } from "../fits/header.js";
import { asciiOf } from "../fits/keywords.js";
import type { CameraRecord, Provenance, RecipeRecord, Setting } from "../plugin/provenance.js";

const MAX_CHANGE_CHARACTERS = 200;

function textCard(keyword: string, text: string): string {
  return formatCard(keyword, asciiOf(text));
}

function settingCards(stem: string, settings: readonly Setting[]): string[] {
  return settings.flatMap(([name, value], index) => [
    textCard(`${stem}${index + 1} NAME`, name),
    textCard(`${stem}${index + 1} VALUE`, value),
  ]);
}

function cameraCards(
  { adapter, address, frameRateHz, chip, properties, writes }: CameraRecord,
  stem: string,
): string[] {
  return [
    formatCard(`${stem} FRAME RATE`, real(Number(frameRateHz.toPrecision(12))), "[Hz] As set up"),
    formatCard(`${stem} CHIP NX`, chip.width, "Columns of the whole chip"),
    formatCard(`${stem} CHIP NY`, chip.height, "Rows of the whole chip"),
    textCard(`${stem} DEV ADAPTER`, adapter),
    ...(address ? [textCard(`${stem} DEV ADDRESS`, address)] : []),
    ...settingCards(`${stem} DEV PROP`, properties),
    ...settingCards(`${stem} DEV WRITE`, writes),
  ];
}

function recipeCards(recipe: RecipeRecord | undefined, stem: string): string[] {
  if (!recipe) return [textCard(`${stem} ID`, "UNKNOWN")];
  return [
    textCard(`${stem} ID`, recipe.adapter),
    textCard(`${stem} STAGE`, recipe.name),
    ...settingCards(`${stem} PARAM`, recipe.params),
    ...recipe.files.flatMap(({ path, dataSum }, index) => [
      textCard(`${stem} CAL${index + 1} NAME`, basename(path)),
      ...(dataSum === undefined ? [] : [textCard(`${stem} CAL${index + 1} DATASUM`, String(dataSum))]),
    ]),
  ];
}

/** The recipes are numbered on from those that `earlierCards` name, as those of a replayed file do. */
export function provenanceCards(
  { camera, recipes, unit }: Provenance,
  prefix: string,
  earlierCards: readonly string[],
): string[] {
  const earlier = Math.max(
    0,
    ...earlierCards.map((card) => Number(/^HIERARCH ESO PRO REC(\d{1,4}) /.exec(card)?.[1] ?? 0)),
  );
  return [
    ...(unit ? [textCard("BUNIT", unit)] : []),
    ...(camera ? cameraCards(camera, `ESO ${prefix.toUpperCase()}`) : []),
    ...recipes
      .filter((recipe) => recipe?.enabled !== false)
      .flatMap((recipe, index) => recipeCards(recipe, `ESO PRO REC${earlier + index + 1}`)),
  ];
}

/** Whether the recipes that make or change pixels did the same for both. */
export function hasSamePixels(one: Provenance, other: Provenance): boolean {
  const inForce = ({ recipes }: Provenance): unknown[] =>
    recipes.filter((recipe) => !recipe || (recipe.enabled && recipe.makesPixels));
  return isDeepStrictEqual(inForce(one), inForce(other));
}

function recipeChanges(before: RecipeRecord | undefined, after: RecipeRecord | undefined): string[] {
  if (!before || !after || (!before.enabled && !after.enabled)) return [];
  if (!after.enabled) return [`${after.name}.enabled = false`];
  // The header says nothing of a recipe that was disabled, so all its parameters are new.
  const former = new Map(before.enabled ? before.params : []);
  const present = new Map(after.params);
  const names = [...new Set([...present.keys(), ...former.keys()])].filter(
    (name) => former.get(name) !== present.get(name),
  );
  const changes = names.map((name) => `${after.name}.${name} = ${present.get(name) ?? "unset"}`);
  return before.enabled ? changes : [`${after.name}.enabled = true (${after.adapter})`, ...changes];
}

function cameraChanges(before: CameraRecord | undefined, after: CameraRecord | undefined): string[] {
  if (!before || !after) return [];
  const writes = after.writes.slice(Math.max(0, after.writes.length - (after.writeCount - before.writeCount)));
  const rate = before.frameRateHz === after.frameRateHz ? [] : [`frame rate = ${after.frameRateHz} Hz`];
  return [...rate, ...writes.map(([name, value]) => `device.${name} = ${value}`)];
}

/** The HISTORY cards of one file. They stop before the header is full, and the rest are counted. */
export class ChangeHistory {
  readonly #cards: string[] = [];
  #usedCards = 0;
  #unlisted = 0;

  get cards(): string[] {
    const rest = formatCommentary("HISTORY", `${this.#unlisted} further changes are not listed`);
    return this.#unlisted > 0 ? [...this.#cards, rest] : this.#cards;
  }

  /** Returns whether there was any change. */
  add(frameNumber: number, before: Provenance, after: Provenance): boolean {
    const changes = [
      ...cameraChanges(before.camera, after.camera),
      ...after.recipes.flatMap((recipe, index) => recipeChanges(before.recipes[index], recipe)),
    ];
    for (const change of changes) {
      const card = formatCommentary(
        "HISTORY",
        `From frame ${frameNumber}: ${shortened(asciiOf(change), MAX_CHANGE_CHARACTERS)}`,
      );
      this.#usedCards += card.length / CARD_BYTES;
      if (this.#usedCards < HISTORY_CARDS) this.#cards.push(card);
      else this.#unlisted++;
    }
    return changes.length > 0;
  }
}
