import { closeSync, openSync, renameSync, rmSync, statSync } from "node:fs";
import { format, parse } from "node:path";
import { fileProblemOf, UserError } from "../base/errors.js";
import { type Exposure, isSameShape } from "../base/pixels.js";
import { required } from "../base/types.js";
import { exposureCards, formatCard } from "../fits/cards.js";
import { CubeWriter } from "../fits/cube-writer.js";
import { placeCards } from "../fits/place-cards.js";
import type { Arena } from "../kernels/arena.js";
import type { ReceivedImage } from "../rtms/partial-image.js";
import { FrameRows } from "./frame-rows.js";

/**
 * Saves received images as a FITS cube with the table FRAMES. A change of geometry goes on in `name-2.fits`, and so on. A file has
 * `.part` after its name until it is whole.
 */
export class StreamFile {
  readonly savedPaths: string[] = [];
  readonly #writer: CubeWriter;
  readonly #rows: FrameRows;
  /** The place on the chip that the header states. */
  #place: Omit<Exposure, "exposureSeconds"> | undefined;
  #path: string;
  #descriptor: number | undefined;
  #hasBegun = false;

  /** Opens the file at once, so that a bad path shows before any frame is lost to it. */
  constructor(
    arena: Arena,
    private readonly firstPath: string,
    private readonly overwrite: boolean,
  ) {
    this.#writer = new CubeWriter(arena);
    this.#rows = new FrameRows(arena);
    this.#path = firstPath;
    this.#guarded(() => this.#open());
  }

  append(image: ReceivedImage, timeSeconds: number): void {
    this.#guarded(() => {
      if (this.#hasBegun && !this.#belongs(image)) {
        this.close();
        const { dir, name, ext } = parse(this.firstPath);
        this.#path = format({ dir, name: `${name}-${this.savedPaths.length + 1}`, ext });
        this.#open();
      }
      if (!this.#hasBegun) this.#begin(image, timeSeconds);
      this.#rows.add(this.#writer.planes, image.sampleId, timeSeconds);
      this.#writer.append(image.address);
    });
  }

  /** A file without frames is removed. */
  close(): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) return;
    const hasFrames = this.#hasBegun && this.#writer.planes > 0;
    this.#descriptor = undefined;
    this.#hasBegun = false;
    this.#guarded(() => {
      if (hasFrames) {
        this.#writer.finish((file, position) => this.#rows.writeTable(file, position, this.#writer.planes));
        renameSync(this.#partPath, this.#path);
        this.savedPaths.push(this.#path);
      } else {
        closeSync(descriptor);
        rmSync(this.#partPath, { force: true });
      }
    });
  }

  get #partPath(): string {
    return `${this.#path}.part`;
  }

  #belongs(image: ReceivedImage): boolean {
    const { offsetX, offsetY, binX, binY } = this.#place ?? image;
    const isAtSamePlace =
      image.offsetX === offsetX && image.offsetY === offsetY && image.binX === binX && image.binY === binY;
    return isAtSamePlace && isSameShape(image, this.#writer.shape);
  }

  #begin(image: ReceivedImage, timeSeconds: number): void {
    const { width, height, offsetX, offsetY, binX, binY, exposureSeconds } = image;
    this.#place = { offsetX, offsetY, binX, binY };
    // Without our leader info, the exposure is NaN and the place only a default.
    const place = Number.isNaN(exposureSeconds) ? [] : placeCards({ width, height, ...this.#place }, "DET");
    const cards = [
      formatCard("EXTEND", true),
      ...exposureCards(timeSeconds - exposureSeconds, exposureSeconds),
      ...place,
    ];
    this.#rows.begin(`${this.#path}.rows.tmp`);
    this.#hasBegun = true;
    this.#writer.begin(required(this.#descriptor, "the file"), image, cards);
  }

  #open(): void {
    for (const path of [this.#path, this.#partPath]) {
      const existing = statSync(path, { throwIfNoEntry: false });
      if (existing && !existing.isFile()) throw new UserError(`cannot write ${path}: it is not a regular file`);
      if (existing?.size && !this.overwrite)
        throw new UserError(`${path} exists; choose another name, or add --overwrite`);
    }
    this.#descriptor = openSync(this.#partPath, "w");
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(`cannot write ${this.#path}: ${fileProblemOf(error)}`);
    }
  }
}
