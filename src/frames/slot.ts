import { BAYER_PATTERNS, type BayerPattern } from "../base/bayer.js";
import type { WritableFrame } from "../base/frame.js";
import { fromChip, ORIENTATIONS, orientationIndexOf, type Position, toChip } from "../base/geometry.js";
import {
  describeBytes,
  describeShape,
  type Orientation,
  PIXEL_TYPE_NAMES,
  PIXEL_TYPES,
  type PixelArray,
  type PixelType,
  rangeOf,
} from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";

// A slot's header: eight doubles, then 32-bit integers from byte 64.
const NUMBER = 0;
const TIME = 1;
const EXPOSURE = 2;
const START = 3;
const CAMERA_NUMBER = 4;
const CAMERA_TIME = 5;
const ARRIVAL = 6;
const SATURATION = 7;
const OFFSET_X = 16;
const OFFSET_Y = 17;
const BIN_X = 18;
const BIN_Y = 19;
const ORIENTATION_INDEX = 20;
const IS_COMBINED = 21;
const LEVELS_ADDRESS = 22;
const IS_TRIGGERED = 23;
const WIDTH = 24;
const HEIGHT = 25;
const TYPE_INDEX = 26;
const BAYER_INDEX = 27;
const ADDRESS = 28;
const REFERENCES = 29;

export const SLOT_HEADER_BYTES = 120;

const NO_MOSAIC = -1;
const NOT_OF_THE_CHIP = -1;
/** A frame that seems to have been longer than this on its way has its time from a clock that differs from ours. */
const LONGEST_DELIVERY_SECONDS = 1;

const PIXEL_BYTES = PIXEL_TYPE_NAMES.map((name) => PIXEL_TYPES[name].bytes);

const TYPE_LIMITS = Float64Array.from(PIXEL_TYPE_NAMES, (name) => rangeOf(name)[1]);

export interface SlotPlace {
  index: number;
  /** The address of the slot's header, which the results follow. */
  headerAddress: number;
  resultCount: number;
  pixelAddress: number;
  capacityBytes: number;
  /** Stages size their own memory by it, so more pixels of a smaller type do not fit either. */
  capacityPixels: number;
}

/** One thread's handle on a frame of the pool. All its state is in shared memory. */
export class Slot implements WritableFrame {
  readonly index: number;
  /** What the recipes of all pipelines have measured, each in columns of its own. */
  readonly results: Float64Array;
  readonly #doubles: Float64Array;
  readonly #integers: Int32Array;

  /** `views` is shared by the thread's slots, and keeps the last view of each address. */
  constructor(
    private readonly arena: Arena,
    private readonly place: SlotPlace,
    private readonly views: Map<number, PixelArray>,
  ) {
    this.index = place.index;
    this.#doubles = arena.pixelsAt("float64", place.headerAddress, SLOT_HEADER_BYTES / 8);
    this.#integers = arena.pixelsAt("int32", place.headerAddress, SLOT_HEADER_BYTES / 4);
    this.results = arena.pixelsAt("float64", place.headerAddress + SLOT_HEADER_BYTES, place.resultCount);
  }

  get number(): number {
    return this.#doubles[NUMBER];
  }
  set number(value: number) {
    this.#doubles[NUMBER] = value;
  }
  get timeSeconds(): number {
    return this.#doubles[TIME];
  }
  set timeSeconds(value: number) {
    this.#doubles[TIME] = value;
  }
  get exposureSeconds(): number {
    return this.#doubles[EXPOSURE];
  }
  set exposureSeconds(value: number) {
    this.#doubles[EXPOSURE] = value;
  }
  get startSeconds(): number {
    return Number.isNaN(this.#doubles[START]) ? this.timeSeconds - this.exposureSeconds : this.#doubles[START];
  }
  set startSeconds(value: number) {
    this.#doubles[START] = value;
  }
  /** The number that the camera's frame had, whatever recipes have made of it. */
  get cameraNumber(): number {
    return this.#doubles[CAMERA_NUMBER];
  }
  set cameraNumber(value: number) {
    this.#doubles[CAMERA_NUMBER] = value;
  }
  get cameraTimeSeconds(): number {
    return this.#doubles[CAMERA_TIME];
  }
  set cameraTimeSeconds(value: number) {
    this.#doubles[CAMERA_TIME] = value;
  }
  get saturationAdu(): number {
    const level = this.#doubles[SATURATION];
    return Math.min(Number.isNaN(level) ? Number.POSITIVE_INFINITY : level, TYPE_LIMITS[this.#integers[TYPE_INDEX]]);
  }
  set saturationAdu(value: number) {
    this.#doubles[SATURATION] = value;
    this.#integers[LEVELS_ADDRESS] = 0;
  }
  get levelsAddress(): number {
    return this.#integers[LEVELS_ADDRESS] >>> 0;
  }
  set levelsAddress(value: number) {
    this.#integers[LEVELS_ADDRESS] = value;
  }
  /** When the camera delivered the frame, on this host's clock. */
  get arrivalSeconds(): number {
    return this.#doubles[ARRIVAL];
  }
  set arrivalSeconds(value: number) {
    this.#doubles[ARRIVAL] = value;
  }
  /** Whether the adapter gave its time, on a clock that agrees with ours. Otherwise the readout's length is unknown. */
  get isStamped(): boolean {
    const delay = this.#doubles[ARRIVAL] - this.#doubles[TIME];
    return delay > 0 && delay < LONGEST_DELIVERY_SECONDS;
  }
  get isTriggered(): boolean {
    return this.#integers[IS_TRIGGERED] === 1;
  }
  set isTriggered(value: boolean) {
    this.#integers[IS_TRIGGERED] = Number(value);
  }
  /** `startSeconds` on this host's clock, even if the frame has its time from a clock that is wrong. */
  get hostStartSeconds(): number {
    const delay = this.arrivalSeconds - this.timeSeconds;
    return this.startSeconds + (delay >= 0 && delay < LONGEST_DELIVERY_SECONDS ? 0 : delay);
  }
  /**
   * Whether its exposure began at this time or later, given the number of the camera's next frame at that time. That
   * frame may have been under way, or in readout, so it counts only if its start is known. A triggered one has the
   * benefit of the doubt, since no other may follow it. The time is 0 for a camera that was idle.
   */
  beganAfter(sinceSeconds: number, nextNumber: number): boolean {
    const { hostStartSeconds, cameraNumber } = this;
    if (Number.isNaN(hostStartSeconds)) return cameraNumber > nextNumber;
    if (cameraNumber === nextNumber && sinceSeconds > 0 && !this.isStamped && !this.isTriggered) return false;
    return cameraNumber >= nextNumber && hostStartSeconds >= sinceSeconds;
  }
  /** Whether a recipe has made it of several frames. */
  get isCombined(): boolean {
    return this.#integers[IS_COMBINED] === 1;
  }
  /** Notes whether this frame, which a recipe has made of `input`, began before that one. */
  noteIfCombined(input: Slot): void {
    if (this.#doubles[START] < (input.startSeconds || input.timeSeconds)) this.#integers[IS_COMBINED] = 1;
  }
  get orientation(): Orientation | undefined {
    const index = this.#integers[ORIENTATION_INDEX];
    return index === NOT_OF_THE_CHIP ? undefined : ORIENTATIONS[index];
  }
  set orientation(value: Orientation | undefined) {
    this.#integers[ORIENTATION_INDEX] = value
      ? orientationIndexOf(value.reversesX, value.reversesY, value.swapsAxes)
      : NOT_OF_THE_CHIP;
  }
  get bayerPattern(): BayerPattern | undefined {
    const index = this.#integers[BAYER_INDEX];
    return index === NO_MOSAIC ? undefined : BAYER_PATTERNS[index];
  }
  set bayerPattern(value: BayerPattern | undefined) {
    this.#integers[BAYER_INDEX] = value ? BAYER_PATTERNS.indexOf(value) : NO_MOSAIC;
  }
  get offsetX(): number {
    return this.#integers[OFFSET_X];
  }
  set offsetX(value: number) {
    this.#integers[OFFSET_X] = value;
  }
  get offsetY(): number {
    return this.#integers[OFFSET_Y];
  }
  set offsetY(value: number) {
    this.#integers[OFFSET_Y] = value;
  }
  get binX(): number {
    return this.#integers[BIN_X];
  }
  set binX(value: number) {
    this.#integers[BIN_X] = value;
  }
  get binY(): number {
    return this.#integers[BIN_Y];
  }
  set binY(value: number) {
    this.#integers[BIN_Y] = value;
  }
  get width(): number {
    return this.#integers[WIDTH];
  }
  get height(): number {
    return this.#integers[HEIGHT];
  }
  get pixelType(): PixelType {
    return PIXEL_TYPE_NAMES[this.#integers[TYPE_INDEX]];
  }
  get byteLength(): number {
    return this.width * this.height * PIXEL_BYTES[this.#integers[TYPE_INDEX]];
  }
  get address(): number {
    return this.#integers[ADDRESS] >>> 0;
  }

  get pixels(): PixelArray {
    const key = this.#integers[ADDRESS];
    const count = this.width * this.height;
    let view = this.views.get(key);
    if (view?.length !== count || view.constructor !== PIXEL_TYPES[this.pixelType].array) {
      view = this.arena.pixelsAt(this.pixelType, this.address, count);
      this.views.set(key, view);
    }
    return view;
  }

  toChip(position: Readonly<Position>, target: Position = { x: 0, y: 0 }): Position {
    return toChip(this, position, target);
  }

  fromChip(position: Readonly<Position>, target: Position = { x: 0, y: 0 }): Position {
    return fromChip(this, position, target);
  }

  reshape(width: number, height: number, pixelType: PixelType): void {
    const typeIndex = PIXEL_TYPE_NAMES.indexOf(pixelType);
    const isSize = Number.isInteger(width) && Number.isInteger(height) && width > 0 && height > 0;
    const { capacityBytes, capacityPixels } = this.place;
    if (!isSize || width * height > capacityPixels || !(width * height * PIXEL_BYTES[typeIndex] <= capacityBytes)) {
      const shape = describeShape({ width, height, pixelType });
      throw new Error(
        `a ${shape} frame does not fit a slot of ${describeBytes(capacityBytes)} and ${capacityPixels} pixels`,
      );
    }
    this.#integers[WIDTH] = width;
    this.#integers[HEIGHT] = height;
    this.#integers[TYPE_INDEX] = typeIndex;
  }

  lend(address: number): void {
    this.#integers[ADDRESS] = address;
  }

  sumSaturation(pixels: number): void {
    if (pixels === 1) return;
    this.#doubles[SATURATION] *= pixels;
    this.#integers[LEVELS_ADDRESS] = 0;
  }

  /** Takes over another frame's number, times, saturation and place on the chip, but not its shape or mosaic. */
  describeAs(source: Slot): void {
    for (let field = 0; field < WIDTH; field++) this.#integers[field] = source.#integers[field];
    // This frame may get a wider type, whose limit would not be the one that its pixels have met.
    const limit = TYPE_LIMITS[source.#integers[TYPE_INDEX]];
    if (!(this.#doubles[SATURATION] < limit)) this.#doubles[SATURATION] = limit;
  }

  /** Takes the slot if it is free. */
  tryClaim(): boolean {
    if (Atomics.compareExchange(this.#integers, REFERENCES, 0, 1) !== 0) return false;
    this.#integers[ADDRESS] = this.place.pixelAddress;
    this.#doubles[START] = this.#doubles[CAMERA_TIME] = this.#doubles[SATURATION] = Number.NaN;
    this.#integers[BAYER_INDEX] = NO_MOSAIC;
    this.#integers[ORIENTATION_INDEX] = this.#integers[IS_COMBINED] = this.#integers[LEVELS_ADDRESS] = 0;
    return true;
  }

  get isFree(): boolean {
    return Atomics.load(this.#integers, REFERENCES) === 0;
  }

  retain(): void {
    Atomics.add(this.#integers, REFERENCES, 1);
  }

  release(): void {
    Atomics.sub(this.#integers, REFERENCES, 1);
  }

  /** Drops every reference, which is safe only when no thread will use or release the slot any more. */
  forceFree(): void {
    Atomics.store(this.#integers, REFERENCES, 0);
  }

  /** Makes the kernel back the slot's pixels with memory now, rather than under the first frames. */
  touch(): void {
    const bytes = this.arena.bytesAt(this.place.pixelAddress, this.place.capacityBytes);
    for (let offset = 0; offset < bytes.length; offset += 4096) bytes[offset] = 0;
  }
}
