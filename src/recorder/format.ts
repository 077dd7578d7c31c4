import type { TryLock } from "../base/files/file-lock.js";
import type { Frame } from "../base/frame.js";
import type { FrameShape } from "../base/pixels.js";
import type { FileKind } from "../base/protocol/rec-status.js";
import type { MaybePromise, ParamShape, ParamsOf, WithState } from "../plugin/plugin.js";
import type { PublisherContext } from "../plugin/publisher.js";

// What a file format has to give in order to get everything else from `defineFileRecorder`.

/** What is known of a file when it begins. All its frames have one shape, place on the chip and exposure. */
export interface FileContent {
  readonly shape: FrameShape;
  /** The names of the values that each frame has beside its number and its time, and their units, with "" for none. */
  readonly columns: readonly string[];
  readonly units: readonly string[];
  /** Its keywords as FITS cards: the recorder's own, the provenance, and the client's. */
  readonly cards: readonly string[];
}

export interface FrameRow {
  number: number;
  /** The end of the exposure, in Unix seconds. */
  timeSeconds: number;
  /** One for each of the `columns`. */
  values: Float64Array;
}

/** A file under its temporary name. */
export interface RecordedFile<Layout = unknown> extends FileContent {
  /** What `layoutOf` gave for it. */
  readonly layout: Layout;
  readonly path: string;
  /** Open for reading and writing. */
  readonly descriptor: number;
  /** How many frames it has. Only `recover` may change that. */
  frames: number;
  /** Where its content ends. A format that writes through the `descriptor` has to move this itself. */
  bytes: number;
  /** As they are now. A client may add some while the file is written. */
  cards: readonly string[];
  /** Adds to its end. Text goes as UTF-8. */
  write(data: ArrayBufferView | string): void;
  /** Puts these bytes in the place of its first `length`. Another length costs a copy of the file, at its end. */
  replaceStart(length: number, data: Uint8Array): void;
  /** A row for each of its frames. The object is used again for each row. */
  rows(): Iterable<FrameRow>;
}

type Context<Shape extends ParamShape, State> = WithState<PublisherContext<Shape>, State>;

/** The hooks that are given a file must not be async. If one throws, the recording has Failed. */
export interface FileFormat<Shape extends ParamShape = ParamShape, Layout = unknown, State = unknown> extends FileKind {
  /** Tells its interrupted files from those of another format with the same extension. Default: the extension. */
  name?: string;
  /** Its own, beside those that every file recorder has. */
  params?: Shape;
  /** Runs once, when the pipeline is built. What it returns is `context.state`. */
  initialise?(context: PublisherContext<Shape>): MaybePromise<State>;
  /**
   * Plain data that the other hooks need of a file. It is kept as JSON, so it is still there after a crash.
   * `isOneImage` marks the file of a single exposure, which needs no axis for time.
   */
  layoutOf?(content: FileContent & { readonly isOneImage?: boolean }, params: ParamsOf<Shape>): Layout;

  /** Writes the beginning of an empty file. */
  open(file: RecordedFile<Layout>, context: Context<Shape, State>): void;
  /** Once this has returned, the frame survives the process. If it throws, what it has added is cut off. */
  append(file: RecordedFile<Layout>, frame: Frame, context: Context<Shape, State>): void;
  /**
   * Completes the file, which ends with its last whole frame. It may run again after a failure, and after a crash it
   * runs at the next start, so it must need nothing of the file but `file`.
   */
  close(file: RecordedFile<Layout>, context: Context<Shape, State>): void;

  /** The size of a finished file of so many frames. With this, a recording that would not fit the disk is refused. */
  sizeOf?(file: FileContent & { readonly layout: Layout }, frames: number): number;
  /** Whether each frame gets a file of its own. */
  isOneFramePerFile?(params: ParamsOf<Shape>): boolean;
  /** `file.cards` have changed. A format that does not store them now has only the first ones after a crash. */
  updateKeywords?(file: RecordedFile<Layout>, context: Context<Shape, State>): void;
  /** Runs after a crash, before `close`. Throw if the file is damaged, and it is left as it is. */
  recover?(file: RecordedFile<Layout>, context: Context<Shape, State>): void;
}

/** A format in its worker, with what writing its files takes. */
export interface FileTools {
  format: FileFormat;
  context: Context<ParamShape, unknown>;
  tryLock: TryLock | undefined;
}

export function formatNameOf({ name, extension }: FileFormat): string {
  return name ?? extension;
}
