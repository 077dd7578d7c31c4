import { mkdirSync, statfsSync } from "node:fs";
import { now } from "../base/clock.js";
import { codeOf, fileProblemOf, UserError } from "../base/errors.js";
import type { Frame } from "../base/frame.js";
import { type Geometry, geometryOf, isSameGeometry } from "../base/geometry.js";
import type { FrameShape } from "../base/pixels.js";
import { describeBytes, isSameShape, shapeOf } from "../base/pixels.js";
import { CAMERA_TIME_COLUMN } from "../fits/frames-table.js";
import { BLOCK_BYTES } from "../fits/header.js";
import type { Provenance } from "../plugin/provenance.js";
import type { RecordingEstimate, RecordingSession, ResultTable } from "../plugin/publisher.js";
import { checkKeywordsOf } from "./basename.js";
import { FileSeries } from "./file-series.js";
import type { FileContent, FileTools } from "./format.js";
import { formatNameOf } from "./format.js";
import { columnNames, columnUnits, headerCards, MAX_RESULT_COLUMNS, ownCards } from "./header-cards.js";
import type { JournalHead } from "./journal.js";
import type { RecorderParams } from "./params.js";
import { type PartFile, syncFile } from "./part-file.js";
import { ChangeHistory, hasSamePixels, provenanceCards } from "./provenance-cards.js";
import { Selection } from "./selection.js";

/** How often the file is looked for and sent to the disk. */
const UPKEEP_PERIOD_MS = 1000;
const EXPOSURE_TOLERANCE = 1e-3;

type Table = Pick<FileContent, "columns" | "units">;

/** What a file's header says of its frames. */
interface Description {
  first: Geometry & Pick<Frame, "exposureSeconds" | "bayerPattern" | "saturationAdu">;
  ownCards: string[];
  /** The provenance of the file's latest frame, and the changes since its first. */
  provenance: Provenance;
  history: ChangeHistory;
}

type OpenFile = Description & { file: PartFile };

/** One recording of a file recorder, with the parameters that it began with. It decides when the next file begins. */
export class FileRecording {
  readonly estimate: RecordingEstimate;
  readonly #series: FileSeries;
  readonly #selection: Selection;
  readonly #isOneFramePerFile: boolean;
  #open: OpenFile | undefined;
  #upkeepAtMs = 0;
  #syncing: Promise<void> | undefined;

  /** Throws for more results than a table can have. */
  static tableOf({ names, units }: ResultTable): Table {
    return { columns: columnNames(names), units: columnUnits(units) };
  }

  constructor(
    private readonly tools: FileTools,
    private readonly session: RecordingSession,
    private readonly params: RecorderParams,
    private readonly table: Table,
  ) {
    const { extension } = tools.format;
    this.#isOneFramePerFile = tools.format.isOneFramePerFile?.(params) === true;
    this.#selection = new Selection(params.rec_mode);
    const frames = session.frames ?? params.nb_of_frames;
    this.estimate = { frames, secondsPerFrame: this.#selection.secondsPerFrame(session.rateHz) };
    checkKeywordsOf(params.basename, session.cards);
    try {
      mkdirSync(session.folder, { recursive: true });
      const timedFrames = Math.floor((session.seconds ?? 0) / this.estimate.secondsPerFrame);
      this.#checkRoom(frames > 0 && timedFrames > 0 ? Math.min(frames, timedFrames) : frames || timedFrames);
      const { basename, overwrite } = params;
      const stem = basename.toLowerCase().endsWith(extension) ? basename.slice(0, -extension.length) : basename;
      const naming = {
        folder: session.folder,
        name: stem || session.name,
        overwrite,
        numbersAll: this.#isOneFramePerFile,
      };
      this.#series = new FileSeries(tools, naming, session.addFile);
    } catch (error) {
      throw this.#explained(error);
    }
  }

  add(frame: Frame, results: Float64Array): boolean | Promise<void> {
    if (!this.#selection.takes(frame)) return false;
    const series = this.#series;
    try {
      if (series.failure) throw series.failure;
      const { file } = this.#fileFor(frame);
      series.holdRoomFor(file);
      if (now().ms >= this.#upkeepAtMs) this.#keepUp(file);
      file.append(frame, results);
      this.session.reportSize(series.bytes + file.sizeWith(0));
    } catch (error) {
      throw this.#explained(error);
    }
    // The last file has to stay open for the keywords of the end, and any may turn out to be the last.
    if (this.#isOneFramePerFile && !this.session.hasLateKeywords) this.#finishFile();
    return series.isBehind ? series.closed : true;
  }

  updateKeywords(): void {
    if (!this.#open) return;
    const { file } = this.#open;
    file.cards = this.#cardsOf(this.#open);
    this.tools.format.updateKeywords?.(file, this.tools.context);
  }

  async end(): Promise<void> {
    const { isAborted } = this.session;
    await this.#syncing;
    const wasRemoved = this.#open?.file.isInPlace === false;
    if (isAborted && this.#open) this.#series.discard(this.#open.file);
    else this.#finishFile();
    await this.#series.end();
    if (isAborted) return;
    this.session.reportSize(this.#series.bytes);
    if (this.#series.failure) throw this.#explained(this.#series.failure);
    if (wasRemoved) throw this.#removed;
  }

  get #removed(): Error {
    return new Error(`the file was removed from ${this.session.folder} while it was written`);
  }

  #cardsOf({ first, ownCards, history }: Description): string[] {
    return [...headerCards(first, ownCards, this.session.cards), ...history.cards];
  }

  #fileFor(frame: Frame): OpenFile {
    const provenance = this.session.provenance();
    if (this.#open && !this.#belongs(frame, this.#open)) this.#finishFile();
    if (this.#open && provenance !== this.#open.provenance) this.#noteChange(frame, provenance, this.#open);
    this.#open ??= this.#createFile(frame, provenance);
    return this.#open;
  }

  #noteChange(frame: Frame, provenance: Provenance, open: OpenFile): void {
    if (!hasSamePixels(provenance, open.provenance)) this.#finishFile();
    else if (open.history.add(frame.number, open.provenance, provenance)) this.updateKeywords();
    open.provenance = provenance;
  }

  #headOf(shape: FrameShape, cards: readonly string[], withCameraTime = false): Required<JournalHead> {
    const { format } = this.tools;
    const { columns, units } = this.table;
    const table = withCameraTime ? { columns: [...columns, CAMERA_TIME_COLUMN], units: [...units, "s"] } : this.table;
    const content = { shape: shapeOf(shape), ...table, cards };
    const isOneImage = this.session.isExposure === true && this.estimate.frames === 1;
    const layout = format.layoutOf?.({ ...content, isOneImage }, this.params);
    return { format: formatNameOf(format), ...content, layout };
  }

  #needsCameraTime(frame: Frame): boolean {
    return !Number.isNaN(frame.cameraTimeSeconds) && this.table.columns.length < MAX_RESULT_COLUMNS;
  }

  #checkRoom(frames: number): void {
    const { folder, expectedFrame, cards } = this.session;
    // The blank card stands for our own, which are known only with the first frame.
    const head = this.#headOf(expectedFrame, [...cards, " ".repeat(BLOCK_BYTES / 2)]);
    const sizeOf = (count: number): number => this.tools.format.sizeOf?.(head, count) ?? 0;
    const neededBytes = this.#isOneFramePerFile ? frames * sizeOf(1) : sizeOf(frames);
    const { bavail, bsize, blocks } = statfsSync(folder);
    // Some file systems report no size at all.
    if (frames === 0 || blocks === 0 || neededBytes <= bavail * bsize) return;
    throw new UserError(
      `${frames} frames take ${describeBytes(neededBytes)}, and ${folder} has only ${describeBytes(bavail * bsize)} free`,
    );
  }

  #belongs(frame: Frame, { file, first }: OpenFile): boolean {
    const isAtSamePlace = isSameGeometry(frame, first) && frame.bayerPattern === first.bayerPattern;
    const hasOtherExposure =
      Number.isNaN(frame.exposureSeconds) !== Number.isNaN(first.exposureSeconds) ||
      Math.abs(frame.exposureSeconds - first.exposureSeconds) > EXPOSURE_TOLERANCE * first.exposureSeconds;
    if (this.#isOneFramePerFile || frame.saturationAdu !== first.saturationAdu) return false;
    const isTooLarge = this.params.max_size > 0 && file.sizeWith(1) > this.params.max_size * 1e6;
    const lacksColumn = this.#needsCameraTime(frame) && file.columns.length === this.table.columns.length;
    return isSameShape(frame, file.shape) && isAtSamePlace && !hasOtherExposure && !isTooLarge && !lacksColumn;
  }

  #createFile(frame: Frame, provenance: Provenance): OpenFile {
    const { exposureSeconds, bayerPattern, saturationAdu } = frame;
    const { session } = this;
    const description = {
      first: { ...geometryOf(frame), exposureSeconds, bayerPattern, saturationAdu },
      ownCards: [...ownCards(frame, session), ...provenanceCards(provenance, session.fitsPrefix, session.cards)],
      provenance,
      history: new ChangeHistory(),
    };
    this.#upkeepAtMs = now().ms + UPKEEP_PERIOD_MS;
    const head = this.#headOf(frame, this.#cardsOf(description), this.#needsCameraTime(frame));
    return { ...description, file: this.#series.create(head) };
  }

  #finishFile(): void {
    if (this.#open) this.#series.finish(this.#open.file, this.#syncing);
    this.#open = undefined;
  }

  /** Syncing as it goes bounds what a power cut can take, and how long the file takes to close. */
  #keepUp(file: PartFile): void {
    this.#upkeepAtMs = now().ms + UPKEEP_PERIOD_MS;
    if (!file.isInPlace) throw this.#removed;
    this.#syncing ??= syncFile(file.descriptor)
      .then(() => syncFile(file.journal.descriptor))
      .catch((error) => {
        this.#series.failure ??= this.#explained(error);
      })
      .finally(() => {
        this.#syncing = undefined;
      });
  }

  #explained(error: unknown): unknown {
    return codeOf(error) ? new UserError(`cannot write to ${this.session.folder}: ${fileProblemOf(error)}`) : error;
  }
}
