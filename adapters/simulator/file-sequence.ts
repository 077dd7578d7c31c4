import { type Logger, type PixelType, UserError } from "envision-fgf";
import { now } from "../../src/base/clock.js";
import { describeShape, isSameShape } from "../../src/base/pixels.js";
import { FitsFile } from "../../src/fits/input/fits-file.js";
import type { FitsImage } from "../../src/fits/input/image-reader.js";
import { type FrameFacts, factsOf } from "../../src/fits/input/recorded-frames.js";
import type { Arena } from "../../src/kernels/arena.js";
import type { Cube } from "./playback.js";

/** So long the files are looked through at the start. A fault in the others shows when play gets there. */
const SURVEY_MS = 2000;

/** The images of some files as one cube. One file is open at a time, so there may be any number of them. */
export class FileSequence implements Cube {
  readonly width: number;
  readonly height: number;
  readonly pixelType: PixelType;
  /** Infinity if the survey did not get to the end. The planes are then counted on through each loop. */
  readonly planes: number;
  readonly unit: string | undefined;
  readonly facts: FrameFacts;
  #images: Generator<FitsImage>;
  #image: FitsImage;
  /** The number of the present image's first plane. */
  #firstPlane = 0;
  #hasWarnedOfBlank = false;

  constructor(
    private readonly paths: readonly string[],
    private readonly hdu: string | undefined,
    private readonly arena: Arena,
    private readonly log: Logger,
  ) {
    this.#images = this.#walk(true);
    this.#image = this.#images.next().value;
    ({ width: this.width, height: this.height, pixelType: this.pixelType } = this.#image);
    this.unit = this.#image.header.text("BUNIT");
    this.facts = factsOf(this.#image);
    this.planes = this.#survey();
  }

  readPlane(plane: number, address: number): void {
    if (plane < this.#firstPlane) this.#restart(0);
    while (plane >= this.#firstPlane + this.#image.planes) {
      const next = this.#images.next().value;
      if (!next) this.#restart(this.#firstPlane + this.#image.planes);
      else this.#moveTo(next);
    }
    this.#image.readPlane(plane - this.#firstPlane, address);
  }

  close(): void {
    this.#images.return(undefined);
  }

  /** A single image stays open afterwards, which spares a compressed file from being unpacked again. */
  #survey(): number {
    const endMs = now().ms + SURVEY_MS;
    if (this.paths.length === 1 && this.#image.isOnlyOne) return this.#image.planes;
    for (const image of this.#images) {
      this.#moveTo(image);
      if (now().ms > endMs) break;
    }
    const planes = now().ms > endMs ? Number.POSITIVE_INFINITY : this.#firstPlane + this.#image.planes;
    this.#restart(0);
    return planes;
  }

  #moveTo(image: FitsImage): void {
    this.#firstPlane += this.#image.planes;
    this.#image = image;
  }

  #restart(firstPlane: number): void {
    this.close();
    this.#images = this.#walk(false);
    this.#image = this.#images.next().value;
    this.#firstPlane = firstPlane;
  }

  *#walk(isFirstTime: boolean): Generator<FitsImage> {
    for (const [index, path] of this.paths.entries()) {
      const file = new FitsFile(path, this.hdu);
      try {
        const remark = isFirstTime && index === 0 && file.choiceRemark;
        if (remark) this.log.notice(remark);
        for (const image of file.images(this.arena)) yield this.#checked(image);
      } finally {
        file.close();
      }
    }
  }

  #checked(image: FitsImage): FitsImage {
    if (this.width !== undefined && !isSameShape(image, this)) {
      const where = image.hduIndex > 1 ? `HDU ${image.hduIndex} of ${image.path}` : image.path;
      throw new UserError(
        `${where} is ${describeShape(image)}, and cannot play after the ${describeShape(this)} of ${this.paths[0]}`,
      );
    }
    if (image.blankRemark && !this.#hasWarnedOfBlank) this.log.notice(image.blankRemark);
    this.#hasWarnedOfBlank ||= image.blankRemark !== undefined;
    return image;
  }
}
