// A sender written from docs/reference/wire-format.md, and not with our codec: it takes every liberty that a receiver allows.
import { byteLengthOf, type FrameShape, PIXEL_TYPES } from "../../../src/base/pixels.js";
import type { Dice } from "../dice.js";
import { damageInteger } from "./damage.js";

export const TOPIC_ID = 7;
const MUDPI_BYTES = 32;
/** This many pixels of the widest type fill the largest datagram. */
const MAX_PACKET_PIXELS = 8100;
const KINDS = { payload: 0, trailer: 1, leader: 4 };
/** The offset and width of each number in the headers, and in a leader's info. */
const FIELDS = [
  ...[0, 12, 16, 20, 40, 44, 48, 52].map((offset) => [offset, 4]),
  ...[4, 24, 26, 28, 40, 68, 72].map((offset) => [offset, 2]),
  ...[32, 33, 42, 56].map((offset) => [offset, 1]),
];

export interface SentImage extends FrameShape {
  sampleId: number;
  taiSeconds: number;
  /** The pixels, little-endian. */
  pixels: Buffer;
}

export interface Sender {
  checksum: "computed" | "zero" | "absent";
  hasInfo: boolean;
}

export function packetsOf(dice: Dice, image: SentImage, sender: Sender): Buffer[] {
  const { bytes: pixelBytes, code } = PIXEL_TYPES[image.pixelType];
  const isLittleEndian = dice.chance(0.7);
  const pixels = Buffer.from(image.pixels);
  for (let at = 0; !isLittleEndian && at < pixels.length; at += pixelBytes)
    pixels.subarray(at, at + pixelBytes).reverse();

  const leader = Buffer.alloc(sender.hasInfo ? 36 : 4);
  leader.writeUInt32BE(image.width * image.height);
  if (sender.hasInfo) {
    leader.write("FGF1", 4);
    leader.writeUInt32BE(image.width, 8);
    leader.writeUInt32BE(image.height, 12);
    leader[16] = code;
  }
  const bodies = [{ kind: KINDS.leader, body: leader }];
  const usualPixels = Math.min(MAX_PACKET_PIXELS, Math.ceil((image.width * image.height) / dice.size(20)));
  const isRegular = dice.chance(0.6);
  for (let at = 0; at < byteLengthOf(image); ) {
    const piece = pixels.subarray(at, at + pixelBytes * (isRegular ? usualPixels : dice.integer(0, usualPixels)));
    const paddingBytes = isRegular ? 0 : dice.size(256) - 1;
    const body = Buffer.concat([Buffer.alloc(8 + paddingBytes), piece]);
    body.writeUInt16BE(piece.length / pixelBytes);
    body[2] = paddingBytes;
    bodies.push({ kind: KINDS.payload, body });
    at += piece.length;
  }
  bodies.push({ kind: KINDS.trailer, body: Buffer.alloc(0) });

  return bodies.map(({ kind, body }, index) => {
    const packet = Buffer.concat([Buffer.alloc(40), body]);
    packet.writeUInt32BE(TOPIC_ID, 0);
    packet.writeUInt16BE(1, 4);
    packet.writeUInt16BE(1, 10);
    packet.writeUInt32BE(image.sampleId, 12);
    packet.writeDoubleBE(image.taiSeconds, 16);
    packet.writeUInt16BE(index + 1, 24);
    packet.writeUInt16BE(bodies.length, 26);
    packet.set([kind | (isLittleEndian ? 0x10 : 0), kind === KINDS.leader ? body.length - 4 : 0, 0, 1], MUDPI_BYTES);
    return sealed(packet, sender);
  });
}

/** Changes a field or the length, and mends the size and the checksum, so that the packet gets past them. */
export function forge(dice: Dice, packet: Buffer, sender: Sender): Buffer {
  const length = packet.length - (sender.checksum === "absent" ? 0 : 2);
  const forged = Buffer.alloc(Math.max(MUDPI_BYTES, length + (dice.chance(0.2) ? dice.integer(-16, 16) : 0)));
  packet.copy(forged);
  const [offset, width] = dice.pick(FIELDS);
  damageInteger(dice, forged, offset, width);
  return sealed(forged, sender);
}

function sealed(packet: Buffer, { checksum }: Sender): Buffer {
  packet.writeUInt16BE(packet.length - MUDPI_BYTES, 28);
  if (checksum === "absent") return packet;
  const whole = Buffer.concat([packet, Buffer.alloc(2)]);
  if (checksum === "zero") return whole;
  let sum = 0;
  for (let at = 0; at < packet.length; at += 2) sum += whole.readUInt16BE(at);
  whole.writeUInt16BE(0xffff - (sum % 0xffff), packet.length);
  return whole;
}
