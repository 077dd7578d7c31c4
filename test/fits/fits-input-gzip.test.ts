import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it, onTestFinished } from "vitest";
import { encodeHeader, formatCard } from "../../src/fits/cards.js";
import { BLOCK_BYTES, CARD_BYTES } from "../../src/fits/header.js";
import { FitsImage } from "../../src/fits/input/image-reader.js";
import { planeOf, read } from "../support/frames/fits-input.js";
import { arena, writeRampCube } from "../support/frames/images.js";
import { need, scratchFolder } from "../support/outside.js";

/** Planes of 1 MiB, and more of them than are kept in memory. */
const [SIDE, PLANES] = [1024, 66];

function write(...parts) {
  const path = join(scratchFolder(), "f.fits");
  writeFileSync(path, Buffer.concat(parts));
  return path;
}

function open(...parts) {
  const image = FitsImage.open(write(...parts), arena);
  onTestFinished(() => image.close());
  return image;
}

function byteHeader(...axes) {
  const cards = [
    ["SIMPLE", true],
    ["BITPIX", 8],
    ["NAXIS", axes.length],
    ...axes.map((size, axis) => [`NAXIS${axis + 1}`, size]),
  ];
  return encodeHeader(cards.map(([keyword, value]) => formatCard(keyword, value)));
}

const largeHeader = gzipSync(byteHeader(SIDE, SIDE, PLANES));
const largePlanes = Array.from({ length: PLANES }, (_, plane) => gzipSync(Buffer.alloc(SIDE * SIDE, plane)));

function expectPlane(image, plane) {
  const { buffer, byteOffset, byteLength } = planeOf(image, plane);
  expect(
    Buffer.alloc(SIDE * SIDE, plane).equals(new Uint8Array(buffer, byteOffset, byteLength)),
    `plane ${plane}`,
  ).toBe(true);
}

it("reads a gzip file of any name, in one member or several, and with padding after it", () => {
  const path = writeRampCube(join(scratchFolder(), "f"), 30, 20, 3);
  const bytes = readFileSync(path);
  const members = [bytes.subarray(0, 5), Buffer.alloc(0), bytes.subarray(5, 3001), bytes.subarray(3001)];
  expect(read(write(execFileSync("gzip", ["-c", path])))).toEqual(read(path));
  expect(read(write(...members.map((part) => gzipSync(part)), Buffer.alloc(99)))).toEqual(read(path));
});

it("refuses a small damaged gzip file when it is opened", () => {
  const bytes = readFileSync(writeRampCube(join(scratchFolder(), "f"), 30, 20, 3));
  const packed = gzipSync(bytes);
  expect(() => open(packed.subarray(0, -1))).toThrow("truncated: its gzip data stops short");
  expect(() => open(packed.subarray(0, -8), Buffer.alloc(8))).toThrow("gzip data is corrupt");
  expect(() => open(gzipSync(bytes.subarray(0, 4000)))).toThrow("1120 of the 3600 bytes");
});

it("streams a large cube in a loop, and from the start again", () => {
  const image = open(largeHeader, ...largePlanes);
  for (const plane of [...Array(PLANES).keys(), 0, 1, 2, 0, 0, 5]) expectPlane(image, plane);
});

it("reports late damage in a large cube when play gets there, and can then start again", () => {
  const short = open(largeHeader, ...largePlanes.slice(0, -1));
  expect(() => planeOf(short, PLANES - 1)).toThrow("truncated");
  const badChecksum = [gzipSync(Buffer.alloc(2 ** 22)).subarray(0, -8), Buffer.alloc(8)];
  const corrupt = open(largeHeader, ...largePlanes, ...badChecksum);
  expect(() => planeOf(corrupt, PLANES - 1)).toThrow("gzip data is corrupt");
  expectPlane(corrupt, 1);
});

it("refuses bombs and false sizes without inflating all of them", () => {
  const zeros = Array(8192).fill(largePlanes[0]);
  expect(() => open(gzipSync(byteHeader(2 ** 32)), ...zeros)).toThrow("no image plane lies within 268.4 MB");
  expect(() => open(gzipSync(byteHeader(2 ** 16, 2 ** 15)), ...zeros)).toThrow("no image plane lies within");
  expect(() => open(gzipSync(byteHeader(SIDE, SIDE, 1e6)), ...zeros)).toThrow("truncated");
});

it("streams a large tile-compressed file that is also wrapped in gzip", (context) => {
  need(context, "fpack");
  const planes = largePlanes.map((_, plane) => Buffer.alloc(SIDE * SIDE, plane));
  // fpack -d, which keeps the file large, takes no 8-bit pixels.
  const header = byteHeader(SIDE / 2, SIDE, PLANES);
  header.write(formatCard("BITPIX", 16), CARD_BYTES);
  const plain = write(header, ...planes, Buffer.alloc(BLOCK_BYTES - ((PLANES * SIDE * SIDE) % BLOCK_BYTES)));
  execFileSync("fpack", ["-d", "-C", "-t", "512,100,1", plain]);
  const image = open(gzipSync(readFileSync(`${plain}.fz`), { level: 1 }));
  for (const plane of [0, 1, 2, PLANES - 1, 0]) expectPlane(image, plane);
});

it.for([
  ["fd377a585a00", /xz.*unxz/],
  ["28b52ffd", /Zstandard.*unzstd/],
  ["1f9d90", /\.Z.*uncompress/],
  ["504b0304", /zip.*unzip/],
])("names the tool for a file that begins with %s", ([hex, message]) => {
  expect(() => open(Buffer.from(hex, "hex"))).toThrow(message);
});
