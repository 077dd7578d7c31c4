// Turns an acquisition that has stopped into the two files of its merge: sources.json and specification.json.
import { basename } from "node:path";
import type { FileDescription } from "../../base/protocol/rec-status.js";
import { formatCommentary } from "../../fits/cards.js";
import { cardFor } from "../../fits/keyword-rules.js";
import { asciiOf } from "../../fits/keywords.js";
import { type Daq, setAlert } from "../daq.js";
import type { ProductSpecification } from "../merge/specification.js";
import type { DaqRecord, SourceRecord } from "../record.js";
import { listingOf } from "../sources/recordings.js";

export const SOURCES = "sources.json";
export const SPECIFICATION = "specification.json";

/** One file to collect. Only a camera's has `recorded`. */
export interface SourceFile {
  sourceName: string;
  location: string;
  /** Where it is brought to, from the acquisition's folder. */
  path: string;
  recorded?: FileDescription;
}

type SpecifiedSource = NonNullable<ProductSpecification["sources"]>[number];

function keywordSource(sourceName: string, cards: string[], keywordRules?: SourceRecord["rules"]): SpecifiedSource[] {
  const keywords = cards.map((value) => ({ type: "literalKeyword" as const, value }));
  return cards.length > 0 ? [{ type: "fitsKeywords", sourceName, keywords, keywordRules }] : [];
}

/** The cards that say which acquisition it is, and what its product lacks. */
function accountOf({ id, sources }: DaqRecord): string[] {
  const lacking = sources.flatMap(({ name, failure, recording }) => {
    const cause = failure ?? recording?.end?.shortfall ?? recording?.gap;
    return cause ? [{ name, cause }] : [];
  });
  const missingFrames = sources.reduce((sum, { recording }) => sum + (recording?.end?.missingFrames ?? 0), 0);
  const names = lacking.map(({ name }) => name).join(" ");
  return [
    cardFor("ESO DAQ ID", id),
    ...(names ? [cardFor("ESO DAQ MISSING", names, "Sources absent or cut short")] : []),
    ...(missingFrames > 0 ? [cardFor("ESO DAQ MISSING FRAMES", missingFrames, "Skipped or lost")] : []),
    ...lacking.map(({ name, cause }) => formatCommentary("COMMENT", asciiOf(`Missing from ${name}: ${cause}`))),
  ];
}

async function filesOf(
  { context, record }: Daq,
  { name, path, recording }: SourceRecord,
): Promise<Omit<SourceFile, "path">[]> {
  if (path) return [{ sourceName: name, location: path }];
  if (!recording?.end) return [];
  const listing = await context.workspace.read<FileDescription[]>(record.id, listingOf(name));
  return listing.map((recorded) => ({ sourceName: name, location: String(recorded.path), recorded }));
}

export async function describeProduct(daq: Daq): Promise<void> {
  const { id, fileId, prefix: filePrefix, instrument, cards, target: wish } = daq.record;
  const files: SourceFile[] = [];
  const target: ProductSpecification["target"] = { fileId, filePrefix };
  // In two sources, since each may have as many keywords as a client.
  const sources = [...keywordSource("OCM", accountOf(daq.record)), ...keywordSource("OCM", cards)];
  let fileCount = 0;
  for (const source of daq.record.sources) {
    const { name: sourceName, rules: keywordRules } = source;
    const all = await filesOf(daq, source);
    // Files that are left out still take their numbers, so that those collected already keep their paths.
    const own = source.isLeftOut ? [] : all;
    const firstNumber = fileCount;
    fileCount += all.length;
    const isTarget = wish?.name === sourceName && (own.length === 1 || !wish.ifOneFile);
    sources.push(...keywordSource(sourceName, source.cards, keywordRules));
    for (const [index, file] of own.entries()) {
      const origin = basename(file.location)
        .replace(/[^\w.:+-]/g, "_")
        .slice(-150);
      const path = `sources/${firstNumber + index}_${sourceName}_${origin}`;
      files.push({ ...file, path });
      const specified = { type: "fitsFile" as const, sourceName, keywordRules, location: file.location, path };
      if (isTarget && index === 0) Object.assign(target, { source: specified, rank: sources.length });
      else sources.push(specified);
    }
  }
  const specification: ProductSpecification = { id, instrument, target, sources };
  await daq.context.workspace.write(id, SOURCES, files);
  await daq.context.workspace.write(id, SPECIFICATION, specification);
  if (wish?.ifOneFile === false && !target.source)
    await daq.change((record) => setAlert(record, "target", "Warning", `the merge target ${wish.name} has no file`));
}
