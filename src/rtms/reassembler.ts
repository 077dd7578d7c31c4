import type { FrameShape } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { Sender } from "../udp/types.js";
import { Packet } from "./codec.js";
import { DEFAULT_MAX_IMAGE_BYTES, ImageBuffer, type PixelBuffer } from "./image-buffer.js";
import { type LostImage, PartialImage, type ReceivedImage } from "./partial-image.js";
import { SenderLock } from "./sender-lock.js";
import { HISTORY, SampleSequence } from "./sequence.js";

/** Images whose packets may be interleaved. An image is given up when this many later ones have begun. */
const OPEN_IMAGES = 4;

/** One more, to sort an image whose packets came out of order. */
export const BUFFER_COUNT = OPEN_IMAGES + 1;
/** After this much silence, an image that lacks packets will not get them. */
export const GIVE_UP_MS = 1000;

/** So many images in a row have to be lost before a cause is named. A single loss may have any cause. */
const LOSSES_FOR_MTU = 2;
const LOSSES_FOR_OVERLOAD = 10;
const MTU_CAUSE =
  "only the small packets of each frame arrive, so the sender's MTU is probably larger than that of this host or of " +
  "a switch; lower the sender's mtu, or raise theirs";
const OVERLOAD_CAUSE =
  "every frame lacks packets, so the link or the receive buffer probably cannot take a frame at once; raise " +
  "net.core.rmem_max, or pace the sender with max_gbps";
const ONLY_SENDER: Sender = { address: 0, port: 0 };

export interface ReassemblerOptions {
  topicId: number;
  /** The shape of an image whose leader lacks our extended info. */
  shape?(pixelCount: number): FrameShape;
  /** Called `BUFFER_COUNT` times. Default: memory that grows as needed. */
  createBuffer?(): PixelBuffer;
  /** Default: 256 MiB. */
  maxImageBytes?: number;
  /** Gets each image as its last packet comes. The image and its pixels are borrowed for the call. */
  onImage(image: ReceivedImage): void;
  /** Hears why an image that came whole could not be used. It counts as incomplete. */
  onUnusable?(reason: string): void;
  /** Hears of each image that counts as incomplete, with the likely cause if there is one. */
  onIncomplete?(image: LostImage, cause: string | undefined): void;
  /** Hears that another sender has taken over, whose sample ids have nothing to do with those so far. */
  onNewSender?(): void;
  /** Hears what the user should know about the senders. */
  onNotice?(text: string): void;
}

/** Turns datagrams, in any order and any condition, into whole images and counts of what went wrong. */
export class Reassembler {
  complete = 0;
  /** Images of which some packets came, and that were given up. */
  incomplete = 0;
  badPackets = 0;
  otherTopicPackets = 0;
  /** Packets of the right topic that were ignored, because another sender has the stream. */
  otherSenderPackets = 0;
  /** Counts up with each packet that may yet help to make a whole image. It rests while image after image is lost. */
  progress = 0;
  readonly #lock = new SenderLock((text) => this.options.onNotice?.(text));
  #lossesInARow = 0;
  #mtuLossesInARow = 0;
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

  /** Whether some image still lacks packets. */
  get isAssembling(): boolean {
    for (const image of this.#images) if (image.isOpen) return true;
    return false;
  }

  /** The datagram lies in the arena, and is borrowed for the call. */
  accept(address: number, length: number, sender = ONLY_SENDER): void {
    const packet = this.#packet;
    if (!packet.parse(address, length)) {
      this.badPackets++;
    } else if (packet.topicId !== this.#topicId) {
      this.otherTopicPackets++;
    } else if (this.#current.owns(packet) || this.#turnTo(packet, sender)) {
      if (this.#lossesInARow === 0) this.progress = (this.progress + 1) | 0;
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
      this.#mtuLossesInARow = image.lacksLargePackets ? this.#mtuLossesInARow + 1 : 0;
      const isOverloaded = this.#lossesInARow + 1 >= LOSSES_FOR_OVERLOAD;
      this.#lose(
        image,
        this.#mtuLossesInARow >= LOSSES_FOR_MTU ? MTU_CAUSE : isOverloaded ? OVERLOAD_CAUSE : undefined,
      );
    }
  }

  #lose(image: PartialImage, cause: string | undefined): void {
    this.incomplete++;
    this.#lossesInARow++;
    this.options.onIncomplete?.(image, cause);
  }

  #admitSender(packet: Packet, sender: Sender): boolean {
    const admission = this.#lock.admit(sender, (packet.sampleId - this.#sequence.newestId) | 0, HISTORY);
    if (admission === "rival") {
      this.otherSenderPackets++;
      return false;
    }
    this.#lock.hear();
    if (admission === "new" && this.#opened > 0) {
      this.flush();
      this.#sequence.restart();
      this.#lossesInARow = this.#mtuLossesInARow = 0;
      this.options.onNewSender?.();
    }
    return true;
  }

  /** Makes the packet's image the current one. False if that image is over and done with, or a rival's. */
  #turnTo(packet: Packet, sender: Sender): boolean {
    for (const image of this.#images) {
      if (!image.owns(packet)) continue;
      this.#current = image;
      return true;
    }
    if (!this.#admitSender(packet, sender) || !this.#sequence.admit(packet)) return false;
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
    this.#lock.hear();
    const problem = image.settleShape(this.options.shape);
    const spare = problem === undefined ? image.arrange(this.#spare) : undefined;
    if (spare) {
      this.#spare = spare;
      this.complete++;
      this.#lossesInARow = this.#mtuLossesInARow = 0;
      this.progress = (this.progress + 1) | 0;
      this.options.onImage(image);
    } else {
      const reason = problem ?? "there is no memory left to put an image in order";
      this.options.onUnusable?.(reason);
      this.#lose(image, reason);
    }
  }
}
