import { mkdirSync, statfsSync } from "node:fs";
import { type Frame, type Provenance, type RecordingEstimate, type RecordingSession, UserError } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { codeOf, fileProblemOf } from "../../src/base/errors.js";
import { type Geometry, geometryOf, isSameGeometry } from "../../src/base/geometry.js";
import { describeBytes, isSameShape, shapeOf } from "../../src/base/pixels.js";
import { CAMERA_TIME_COLUMN, type FurtherColumns } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, CARD_BYTES, paddedToBlock } from "../../src/fits/header.js";
import { mergeCards } from "../../src/fits/keywords.js";
import { FileSeries, type FileTools } from "./file-series.js";
import { MAX_RESULT_COLUMNS, ownCards } from "./header-cards.js";
import { fileBytesOf, hasCameraTime, type Layout } from "./layout.js";
import type { Params } from "./params.js";
import { type PartFile, syncFile } from "./part-file.js";
import { ChangeHistory, HISTORY_CARDS, hasSamePixels, provenanceCards } from "./provenance-cards.js";
import { Selection } from "./selection.js";

/** For the structural cards, and in a file of many frames for keywords that come later. */
const SPARE_CARDS = { Single: 16, Cube: 100 + HISTORY_CARDS, MEF: 100 + HISTORY_CARDS };
/** How often the file is looked for and sent to the disk. */
const UPKEEP_PERIOD_MS = 1000;
const EXPOSURE_TOLERANCE = 1e-3;

/** One recording of the `fits` publisher, with the parameters that it began with. */
export class Recording {
  readonly estimate: RecordingEstimate;
  readonly #series: FileSeries;
  readonly #selection: Selection;
  #file: PartFile | undefined;
  /** What the file's header says of its frames. */
  #first!: Geometry & Pick<Frame, "exposureSeconds" | "bayerPattern">;
  #ownCards: string[] = [];
  /** The provenance of the file's latest frame, and the changes since its first. */
  #provenance!: Provenance;
  #history = new ChangeHistory();
  /** BUNIT once more, for the extensions of an MEF. */
  #unitCard = "";
  #closedBytes = 0;
  #upkeepAtMs = 0;
  #syncing: Promise<void> | undefined;

  constructor(
    tools: FileTools,
    private readonly session: RecordingSession,
    private readonly params: Params,
    private readonly table: Required<FurtherColumns>,
  ) {
    this.#selection = new Selection(params.rec_mode);
    const frames = session.frames ?? params.nb_of_frames;
    this.estimate = { frames, secondsPerFrame: this.#selection.secondsPerFrame(session.rateHz) };
    try {
      mkdirSync(session.folder, { recursive: true });
      const timedFrames = Math.floor((session.seconds ?? 0) / this.estimate.secondsPerFrame);
      this.#checkRoom(frames > 0 && timedFrames > 0 ? Math.min(frames, timedFrames) : frames || timedFrames);
      this.#series = new FileSeries(
        tools,
        session.folder,
        params.basename.replace(/\.fits$/i, "") || session.name,
        params,
        session.addFile,
      );
    } catch (error) {
      throw this.#explained(error);
    }
  }

  add(frame: Frame, results: Float64Array, provenance: Provenance): boolean | Promise<void> {
    if (!this.#selection.takes(frame)) return false;
    const series = this.#series;
    try {
      if (series.failure) throw series.failure;
      if (this.#file && !this.#belongs(frame, this.#file)) this.#finishFile();
      if (this.#file && provenance !== this.#provenance) this.#noteChange(frame, provenance);
      this.#file ??= this.#createFile(frame, provenance);
      series.holdRoomFor(this.#file);
      if (now().ms >= this.#upkeepAtMs) this.#keepUp(this.#file);
      this.#file.append(frame, results, this.#unitCard);
    } catch (error) {
      throw this.#explained(error);
    }
    this.session.reportSize(this.#closedBytes + this.#file.bytes);
    // The last file has to stay open for the keywords of the end, and any may turn out to be the last.
    if (this.params.format === "Single" && !this.session.hasLateKeywords) this.#finishFile();
    return series.isBehind ? series.closed : true;
  }

  updateKeywords(): void {
    this.#file?.setCards(this.#cards);
  }

  async end(): Promise<void> {
    const { isAborted } = this.session;
    await this.#syncing;
    const wasRemoved = this.#file?.isInPlace === false;
    if (isAborted && this.#file) this.#series.discard(this.#file);
    else this.#finishFile();
    await this.#series.end();
    if (isAborted) return;
    if (this.#series.failure) throw this.#explained(this.#series.failure);
    if (wasRemoved) throw this.#removed;
  }

  get #removed(): Error {
    return new Error(`the file was removed from ${this.session.folder} while it was written`);
  }

  get #cards(): string[] {
    return mergeCards(this.#ownCards, this.session.cards, this.#history.cards);
  }

  #noteChange(frame: Frame, provenance: Provenance): void {
    if (!hasSamePixels(provenance, this.#provenance)) this.#finishFile();
    else if (this.#history.add(frame.number, this.#provenance, provenance)) this.updateKeywords();
    this.#provenance = provenance;
  }

  #layoutOf(shape: Layout["shape"], cards: readonly string[], withCameraTime = false): Layout {
    const { format } = this.params;
    const headerBytes = paddedToBlock(cards.join("").length + SPARE_CARDS[format] * CARD_BYTES);
    const { columns, units } = this.table;
    const table = withCameraTime ? { columns: [...columns, CAMERA_TIME_COLUMN], units: [...units, "s"] } : this.table;
    return { format, shape: shapeOf(shape), headerBytes, ...table };
  }

  #needsCameraTime(frame: Frame): boolean {
    return !Number.isNaN(frame.cameraTimeSeconds) && this.table.columns.length < MAX_RESULT_COLUMNS;
  }

  #checkRoom(frames: number): void {
    const { folder, expectedFrame, cards } = this.session;
    const layout = this.#layoutOf(expectedFrame, [...cards, " ".repeat(BLOCK_BYTES / 2)]);
    const neededBytes = layout.format === "Single" ? frames * fileBytesOf(layout, 1) : fileBytesOf(layout, frames);
    const { bavail, bsize, blocks } = statfsSync(folder);
    // Some file systems report no size at all.
    if (frames === 0 || blocks === 0 || neededBytes <= bavail * bsize) return;
    throw new UserError(
      `${frames} frames take ${describeBytes(neededBytes)}, and ${folder} has only ${describeBytes(bavail * bsize)} free`,
    );
  }

  #belongs(frame: Frame, { state: { layout, frames } }: PartFile): boolean {
    const first = this.#first;
    const isAtSamePlace = isSameGeometry(frame, first) && frame.bayerPattern === first.bayerPattern;
    const hasOtherExposure =
      Number.isNaN(frame.exposureSeconds) !== Number.isNaN(first.exposureSeconds) ||
      Math.abs(frame.exposureSeconds - first.exposureSeconds) > EXPOSURE_TOLERANCE * first.exposureSeconds;
    if (layout.format === "Single") return false;
    const isTooLarge = this.params.max_size > 0 && fileBytesOf(layout, frames + 1) > this.params.max_size * 1e6;
    const lacksColumn = this.#needsCameraTime(frame) && !hasCameraTime(layout);
    return isSameShape(frame, layout.shape) && isAtSamePlace && !hasOtherExposure && !isTooLarge && !lacksColumn;
  }

  #createFile(frame: Frame, provenance: Provenance): PartFile {
    const { exposureSeconds, bayerPattern } = frame;
    this.#first = { ...geometryOf(frame), exposureSeconds, bayerPattern };
    const { session } = this;
    [this.#provenance, this.#history] = [provenance, new ChangeHistory()];
    this.#ownCards = [...ownCards(frame, session), ...provenanceCards(provenance, session.fitsPrefix, session.cards)];
    this.#unitCard = this.#ownCards.find((card) => card.startsWith("BUNIT") && card.length === CARD_BYTES) ?? "";
    this.#upkeepAtMs = now().ms + UPKEEP_PERIOD_MS;
    const cards = this.#cards;
    return this.#series.create(this.#layoutOf(frame, cards, this.#needsCameraTime(frame)), cards);
  }

  #finishFile(): void {
    if (!this.#file) return;
    this.#closedBytes += this.#file.bytes;
    this.#series.finish(this.#file, this.#syncing);
    this.#file = undefined;
  }

  /** Syncing as it goes bounds what a power cut can take, and how long the file takes to close. */
  #keepUp(file: PartFile): void {
    this.#upkeepAtMs = now().ms + UPKEEP_PERIOD_MS;
    if (!file.isInPlace) throw this.#removed;
    this.#syncing ??= syncFile(file.state.part)
      .then(() => syncFile(file.state.journal))
      .catch((error) => {
        this.#series.failure ??= this.#explained(error);
      })
      .finally(() => {
        this.#syncing = undefined;
      });
  }

  #explained(error: unknown): Error {
    return codeOf(error)
      ? new UserError(`cannot write to ${this.session.folder}: ${fileProblemOf(error)}`)
      : (error as Error);
  }
}
