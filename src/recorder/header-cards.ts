import { patternFrom } from "../base/bayer.js";
import type { Frame } from "../base/frame.js";
import { VERSION } from "../base/package.js";
import { exposureCards, formatCard, formatFitsTime, saturationCards } from "../fits/cards.js";
import { Header } from "../fits/header.js";
import { isBottomUp } from "../fits/input/recorded-frames.js";
import { asciiOf, mergeCards } from "../fits/keywords.js";
import { placeCards } from "../fits/place-cards.js";
import { withTimesFollowing } from "../fits/times.js";
import type { RecordingSession, ResultTable } from "../plugin/publisher.js";

export const MAX_RESULT_COLUMNS = 997;

/** What we say in the primary header of a file that begins with this frame. */
export function ownCards(frame: Frame, { id, info, fitsPrefix, camera }: RecordingSession): string[] {
  const eso = (name: string, value: string | number, comment: string): string =>
    formatCard(
      `ESO ${fitsPrefix.toUpperCase()} ${name}`,
      typeof value === "string" ? asciiOf(value) : value,
      typeof value === "string" && asciiOf(value).length > 20 ? "" : comment,
    );
  return [
    formatCard("DATE", formatFitsTime(Date.now() / 1000).slice(0, 19), "UTC time at which the file was begun"),
    formatCard("CREATOR", `envision-fgf ${VERSION}`),
    formatCard("TIMESYS", "UTC"),
    ...exposureCards(frame.startSeconds, frame.exposureSeconds),
    eso("NAME", camera.name, "Camera"),
    eso("MODEL", camera.model ?? "", "Its model"),
    eso("SERIAL", camera.serialNumber ?? "", "Its serial number"),
    eso("REC ID", id, "Recording"),
    ...(info ? [eso("REC INFO", info, "")] : []),
    ...placeCards(frame, fitsPrefix),
    ...saturationCards(frame.saturationAdu),
  ];
}

/** A client or a replayed file may have said in which order the rows lie. */
function mosaicCards(
  { bayerPattern, height }: Pick<Frame, "bayerPattern" | "height">,
  given: readonly string[],
): string[] {
  const order = new Header(given.filter((card) => card.startsWith("ROWORDER")));
  const pattern = patternFrom(bayerPattern, 0, isBottomUp(order) ? height - 1 : 0);
  if (!pattern) return [];
  return [
    formatCard("BAYERPAT", pattern, "Colours of the 2 x 2 pixels at the top left"),
    formatCard("ROWORDER", "TOP-DOWN", "BAYERPAT begins at the first row in the file"),
  ];
}

/** The `given` cards win over our own, and those of ours that depend on them follow them. */
export function headerCards(
  frame: Pick<Frame, "bayerPattern" | "height">,
  own: readonly string[],
  given: readonly string[],
): string[] {
  return mergeCards(withTimesFollowing(own, given), mosaicCards(frame, given), given);
}

/** A unit that is too long for one card, or not ASCII, is left out. */
export function columnUnits(units: readonly string[]): string[] {
  return units.map((unit) => (/^[ -~]{0,32}$/.test(unit) ? unit : ""));
}

/** `<stage>_<result>`, in the characters that FITS recommends and each unlike the others. */
export function columnNames(results: ResultTable["names"]): string[] {
  const taken = new Set<string>();
  const names = results.map(([stage, result]) => `${stage}_${result}`);
  if (names.length > MAX_RESULT_COLUMNS)
    throw new Error(`FRAMES has room for ${MAX_RESULT_COLUMNS} results, not ${names.length}`);
  return names.map((name, index) => {
    const plain = name.replace(/\W/g, "_");
    const unique = taken.has(plain.toLowerCase()) ? `${plain.slice(0, 60)}_${index + 3}` : plain;
    taken.add(unique.toLowerCase());
    return unique;
  });
}
