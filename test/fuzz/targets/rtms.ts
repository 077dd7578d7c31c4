import { byteLengthOf, type FrameShape, isSameShape, PIXEL_TYPE_NAMES } from "../../../src/base/pixels.js";
import { Arena } from "../../../src/kernels/arena.js";
import type { PixelBuffer } from "../../../src/rtms/image-buffer.js";
import type { ReceivedImage } from "../../../src/rtms/partial-image.js";
import { BUFFER_COUNT, Reassembler } from "../../../src/rtms/reassembler.js";
import type { Dice } from "../dice.js";
import { GuardedMemory } from "../guarded-memory.js";
import { damageBytes } from "../inputs/damage.js";
import { forge, packetsOf, type Sender, type SentImage, TOPIC_ID } from "../inputs/rtms-stream.js";
import { ensure, type Verdict } from "../target.js";

/** Sides of the images that go into guarded buffers, and of those that make the default ones grow. */
const SMALL_SIDES = [1, 60];
const LARGE_SIDES = [100, 200];
const ROOM_BYTES = 2 ** 17;

const sharedArena = new Arena();
const sharedInbox = sharedArena.allocate(ROOM_BYTES);
const memories = Array.from({ length: BUFFER_COUNT }, () => new GuardedMemory(sharedArena, ROOM_BYTES));

/** "shuffled" also drops and repeats. "corrupted" is what a checksum is sure to show, and "forged" is anything. */
type Harm = "shuffled" | "corrupted" | "forged";

/** Accepted means that every image came out. */
export default function rtms(dice: Dice): Verdict {
  const harm = dice.pick<Harm>(["shuffled", "corrupted", "forged"]);
  const checksum = harm === "corrupted" ? "computed" : dice.pick(["computed", "zero", "absent"] as const);
  const sender: Sender = { checksum, hasInfo: dice.chance(0.8) };
  const isLarge = dice.chance(0.01);
  // An arena frees nothing, so buffers that grow get one of their own.
  const arena = isLarge ? new Arena() : sharedArena;
  const inbox = isLarge ? arena.allocate(ROOM_BYTES) : sharedInbox;
  const sent = makeImages(dice, sender, isLarge ? LARGE_SIDES : SMALL_SIDES);
  const packets = sent.flatMap((image) => packetsOf(dice, image, sender));
  const run = [...packets];
  for (let left = dice.size(30) - 1; left > 0 && run.length > 0; left--) disturb(dice, run, harm, sender);

  const received = new Set<SentImage>();
  let calls = 0;
  const onImage = (image: ReceivedImage): void => {
    calls++;
    const pixels = isLarge
      ? arena.bytesAt(image.address, byteLengthOf(image))
      : memories.find(({ address }) => address === image.address)?.content;
    ensure(pixels && byteLengthOf(image) > 0 && byteLengthOf(image) <= pixels.length, "an image exceeds its buffer");
    if (harm === "forged") return;
    const original = sent.find(({ sampleId }) => sampleId === image.sampleId);
    ensure(original && isSameShape(original, image), "an image was never sent");
    ensure(original.pixels.equals(pixels.subarray(0, byteLengthOf(image))), "an image has wrong pixels");
    ensure(!received.has(original), "an image comes twice");
    received.add(original);
  };
  const isCramped = dice.chance(0.1);
  const unused = [...memories];
  const createBuffer = (): PixelBuffer =>
    bufferIn(unused.splice(0, 1)[0], isCramped ? dice.size(ROOM_BYTES) : ROOM_BYTES);
  const reassembler = new Reassembler(arena, {
    topicId: TOPIC_ID,
    shape: () => sent[0],
    maxImageBytes: isCramped ? dice.size(ROOM_BYTES) : undefined,
    createBuffer: isLarge ? undefined : createBuffer,
    onImage,
  });
  for (const packet of run) {
    const address = inbox + dice.integer(0, 15);
    arena.bytesAt(address, packet.length).set(packet);
    reassembler.accept(address, packet.length);
  }
  reassembler.flush();

  for (const memory of memories) memory.check();
  const { complete, incomplete, missed, badPackets, otherTopicPackets } = reassembler;
  ensure(complete === calls, "the count of complete images is not that of the calls");
  ensure(missed >= 0, "the count of missed images is negative");
  // An image takes three packets or more. One packet may both be bad and begin an image.
  const fewestPackets = 3 * complete + Math.max(incomplete, badPackets) + otherTopicPackets;
  ensure(fewestPackets <= run.length, "more is counted than came");
  if (harm === "shuffled") {
    const ids = new Set(run.map((packet) => packet.readUInt32BE(12)));
    const indices = sent.flatMap(({ sampleId }, index) => (ids.has(sampleId) ? [index] : []));
    const gaps = indices.slice(1).reduce((sum, index, before) => sum + index - indices[before] - 1, 0);
    ensure(badPackets + otherTopicPackets === 0, "a sound packet counts as bad");
    ensure(complete + incomplete === ids.size, "an image is counted twice, or not at all");
    ensure(missed <= gaps, "an image that came counts as missed");
    const isInTime = sent.length < BUFFER_COUNT && new Set(run).size === packets.length;
    ensure(complete === sent.length || !isInTime || isCramped, "an image is lost though all its packets came");
  }
  return complete >= sent.length ? "accepted" : "refused";
}

function makeImages(dice: Dice, { hasInfo }: Sender, [minSide, maxSide]: number[]): SentImage[] {
  const makeShape = (): FrameShape => ({
    width: Math.max(minSide, dice.size(maxSide)),
    height: Math.max(minSide, dice.size(maxSide)),
    pixelType: dice.pick(PIXEL_TYPE_NAMES),
  });
  const agreed = makeShape();
  const firstId = dice.pick([0, 1020, 2 ** 31 - 3, 2 ** 32 - 3, dice.bits()]);
  return dice.list(1, 8, (index) => {
    const shape = hasInfo ? makeShape() : agreed;
    return { ...shape, sampleId: (firstId + index) >>> 0, taiSeconds: index, pixels: dice.bytes(byteLengthOf(shape)) };
  });
}

function disturb(dice: Dice, run: Buffer[], harm: Harm, sender: Sender): void {
  const from = dice.integer(0, run.length - 1);
  const to = Math.max(0, from + dice.pick([-1, 1]) * dice.size(run.length));
  const packet = run[from];
  if (harm === "shuffled" || dice.chance(0.5)) {
    dice.pick([
      () => run.splice(to, 0, ...run.splice(from, dice.size(20))),
      () => run.splice(to, 0, ...run.slice(from, from + dice.size(20))),
      () => dice.chance(0.3) && run.splice(from, dice.size(20)),
    ])();
    return;
  }
  const forged = (): Buffer => (dice.chance(0.8) ? forge(dice, packet, sender) : damageBytes(dice, packet));
  // The damaged packet goes in front of the sound one, or in its place.
  run.splice(from, dice.integer(0, 1), harm === "forged" ? forged() : corrupted(dice, packet));
}

const corruptedPackets = new WeakSet<Buffer>();

/** A packet is damaged only once, since two flipped bits can cancel in the checksum. */
function corrupted(dice: Dice, packet: Buffer): Buffer {
  if (corruptedPackets.has(packet)) return packet;
  const copy = Buffer.from(dice.chance(0.3) ? packet.subarray(0, dice.integer(0, packet.length)) : packet);
  if (copy.length === packet.length) copy[dice.size(copy.length) - 1] ^= 1 << dice.integer(0, 7);
  corruptedPackets.add(copy);
  return copy;
}

function bufferIn(memory: GuardedMemory, roomBytes: number): PixelBuffer {
  memory.reset(0, 0);
  return {
    address: memory.address,
    reserve(bytes: number): boolean {
      if (bytes <= roomBytes) memory.growTo(bytes);
      return bytes <= roomBytes;
    },
  };
}
