import type { FrameShape } from "../base/pixels.js";
import { MIB } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { Packet } from "./codec.js";
import { ImageBuffer, type PixelBuffer } from "./image-buffer.js";
import { PartialImage, type ReceivedImage } from "./partial-image.js";
import { SampleSequence } from "./sequence.js";

/** Images whose packets may be interleaved. An image is given up when this many later ones have begun. */
const OPEN_IMAGES = 4;

/** One more, to sort an image whose packets came out of order. */
export const BUFFER_COUNT = OPEN_IMAGES + 1;
/** After this much silence, an image that lacks packets will not get them. */
export const GIVE_UP_MS = 1000;
export const DEFAULT_MAX_IMAGE_BYTES = 256 * MIB;

export interface ReassemblerOptions {
  topicId: number;
  /** For leaders without our extended info. */
  shape?(pixelCount: number): FrameShape;
  /** Called `BUFFER_COUNT` times. Default: memory that grows as needed. */
  createBuffer?(): PixelBuffer;
  /** Default: 256 MiB. */
  maxImageBytes?: number;
  /** Gets each image as its last packet comes. The image and its pixels are borrowed for the call. */
  onImage(image: ReceivedImage): void;
  /** Hears why an image that came whole could not be used. It counts as incomplete. */
  onUnusable?(reason: string): void;
}

/** Turns datagrams, in any order and any condition, into whole images and counts of what went wrong. */
export class Reassembler {
  complete = 0;
  /** Images of which some packets came, and that were given up. */
  incomplete = 0;
  badPackets = 0;
  otherTopicPackets = 0;
  readonly #packet: Packet;
  readonly #sequence = new SampleSequence();
  readonly #images: PartialImage[];
  readonly #topicId: number;
  #current: PartialImage;
  #spare: PixelBuffer;
  #opened = 0;

  constructor(
    arena: Arena,
    private readonly options: ReassemblerOptions,
  ) {
    const { maxImageBytes = DEFAULT_MAX_IMAGE_BYTES, createBuffer = () => new ImageBuffer(arena) } = options;
    this.#packet = new Packet(arena);
    this.#images = Array.from({ length: OPEN_IMAGES }, () => new PartialImage(arena, maxImageBytes, createBuffer()));
    this.#current = this.#images[0];
    this.#spare = createBuffer();
    this.#topicId = options.topicId | 0;
  }

  /** Images of which no packet came. */
  get missed(): number {
    return this.#sequence.missed;
  }

  get firstSampleId(): number {
    return this.#sequence.firstId;
  }

  get newestSampleId(): number {
    return this.#sequence.newestId;
  }

  /** Whether some image still lacks packets. */
  get isAssembling(): boolean {
    for (const image of this.#images) if (image.isOpen) return true;
    return false;
  }

  /** The datagram lies in the arena, and is borrowed for the call. */
  accept(address: number, length: number): void {
    const packet = this.#packet;
    if (!packet.parse(address, length)) {
      this.badPackets++;
    } else if (packet.topicId !== this.#topicId) {
      this.otherTopicPackets++;
    } else if (this.#current.owns(packet) || this.#turnTo(packet)) {
      if (this.#current.add(packet) === "bad") this.badPackets++;
      else if (this.#current.hasAllPackets) this.#finish(this.#current);
    }
  }

  /** Counts the images that still lack packets as incomplete. For a stream that has ended or gone silent. */
  flush(): void {
    this.#giveUpBefore(Number.POSITIVE_INFINITY);
  }

  /** The same, but for the newest image, which may still be on its way. */
  flushOvertaken(): void {
    this.#giveUpBefore(this.#opened);
  }

  #giveUpBefore(age: number): void {
    for (const image of this.#images) {
      if (!image.isOpen || image.age >= age) continue;
      image.isOpen = false;
      this.incomplete++;
    }
  }

  /** Makes the packet's image the current one. False if that image is over and done with. */
  #turnTo(packet: Packet): boolean {
    for (const image of this.#images) {
      if (!image.owns(packet)) continue;
      this.#current = image;
      return true;
    }
    if (!this.#sequence.admit(packet)) return false;
    this.#giveUpBefore(++this.#opened - OPEN_IMAGES + 1);
    // The first free one, so that a stream without losses stays in one buffer, and in the cache.
    let free = 0;
    while (this.#images[free].isOpen) free++;
    this.#current = this.#images[free];
    this.#current.open(packet, this.#opened);
    return true;
  }

  #finish(image: PartialImage): void {
    image.isOpen = false;
    const problem = image.settleShape(this.options.shape);
    const spare = problem === undefined ? image.arrange(this.#spare) : undefined;
    if (spare) {
      this.#spare = spare;
      this.complete++;
      this.options.onImage(image);
    } else {
      this.incomplete++;
      this.options.onUnusable?.(problem ?? "there is no memory left to put an image in order");
    }
  }
}
