import { createSocket } from "node:dgram";
import { once } from "node:events";
import { openSync } from "node:fs";
import { onTestFinished } from "vitest";
import { byteLengthOf, PIXEL_TYPES } from "../../../src/base/pixels.js";
import { Random } from "../../../src/base/random.js";
import { CubeWriter } from "../../../src/fits/cube-writer.js";
import { Arena } from "../../../src/kernels/arena.js";
import { Packetizer } from "../../../src/rtms/packetizer.js";
import { Reassembler } from "../../../src/rtms/reassembler.js";
import { DatagramBatch } from "../../../src/udp/batch.js";

export const arena = new Arena();
const workspace = arena.allocate(2 ** 23);
const inbox = arena.allocate(2 ** 16);
const batch = new DatagramBatch(arena);

export function randomBytes(length, seed) {
  const random = new Random(seed);
  return Buffer.from(Uint8Array.from({ length }, () => random.bits()));
}

export function place(pixels) {
  arena.bytesAt(workspace, pixels.byteLength).set(new Uint8Array(pixels.buffer, pixels.byteOffset, pixels.byteLength));
  return workspace;
}

export function writeCube(path, shape, planes) {
  const writer = new CubeWriter(arena);
  writer.begin(openSync(path, "w"), shape, []);
  for (const plane of planes) writer.append(place(plane));
  writer.finish();
  return path;
}

/** A uint16 cube whose pixel i of plane p is 1000 p + i, modulo 2^16. */
export function writeRampCube(path, width, height, planes) {
  const ramp = (_, plane) => Uint16Array.from({ length: width * height }, (_, index) => 1000 * plane + index);
  return writeCube(path, { width, height, pixelType: "uint16" }, Array.from({ length: planes }, ramp));
}

export function packetize({ bytes, sampleId = 0, taiSeconds = 1000 + sampleId, ...image }, options = {}) {
  const defaults = { topicId: 1, componentId: 1, pixelBytesPerPacket: 8, checksum: false, leaderInfo: true };
  const packetizer = new Packetizer({ ...defaults, ...options, borrowPixels: false, taiOffsetSeconds: 0 });
  const exposure = { exposureSeconds: 0.5, offsetX: 0, offsetY: 0, binX: 1, binY: 1 };
  packetizer.begin({ ...exposure, ...image, address: place(bytes), number: sampleId, timeSeconds: taiSeconds });
  const datagrams = [];
  while (packetizer.fill(batch)) for (const datagram of batch.datagrams()) datagrams.push(Buffer.from(datagram));
  return datagrams;
}

/** A reassembler that keeps a copy of each image. */
export function collector(options = {}, memory = arena) {
  const images = [];
  const reassembler = new Reassembler(memory, {
    topicId: 1,
    ...options,
    shape: options.shape && (() => options.shape),
    onImage(image) {
      const bytes = Buffer.from(memory.bytesAt(image.address, byteLengthOf(image)));
      const { buffer } = Uint8Array.from(bytes);
      images.push({
        ...image,
        sampleId: image.sampleId,
        bytes,
        pixels: new PIXEL_TYPES[image.pixelType].array(buffer),
      });
    },
  });
  const feed = (datagrams) => {
    for (const datagram of datagrams) {
      arena.bytesAt(inbox, datagram.length).set(datagram);
      reassembler.accept(inbox, datagram.length);
    }
  };
  const counts = () => {
    const { complete, incomplete, missed, badPackets } = reassembler;
    return { complete, incomplete, missed, badPackets };
  };
  return { images, reassembler, feed, counts };
}

/** Receives a stream in the test's own process, on a plain socket. */
export async function listen(options = {}) {
  const socket = createSocket({ type: "udp4", recvBufferSize: 2 ** 23 }).bind(0, "127.0.0.1");
  await once(socket, "listening");
  onTestFinished(() => void socket.close());
  const result = collector(options);
  socket.on("message", (datagram) => result.feed([datagram]));
  return { ...result, socket, port: socket.address().port };
}
