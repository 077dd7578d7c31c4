import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { byteLengthOf, PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { pixelBytesPerPacketAt } from "../../src/rtms/codec.js";
import { arena, collector, packetize, randomBytes } from "../support/frames/images.js";

const VECTOR = [
  `00000001 00010000 00000001 00000007 41d954fc 49600000 00010004 002c0000
   14200001 00000000 00000006 46474631 00000003 00000002 03000000 3fe00000 00000000 00000000 00010001 3c08`,
  `00000001 00010000 00000001 00000007 41d954fc 49600000 00020004 00180000
   10000001 00000000 00040000 00000000 00000100 ff7f0080 0e9d`,
  `00000001 00010000 00000001 00000007 41d954fc 49600000 00030004 00140000
   10000001 00000000 00020000 00000000 409cffff cf05`,
  `00000001 00010000 00000001 00000007 41d954fc 49600000 00040004 00080000
   11000001 00000000 0eaf`,
].map((hex) => Buffer.from(hex.replace(/\s/g, ""), "hex"));
const PIXELS = Uint16Array.of(0, 1, 32767, 32768, 40000, 65535);
const SHAPE = { width: 3, height: 2, pixelType: "uint16" };

const imageOf = (sampleId, shape = SHAPE) => ({
  ...shape,
  sampleId,
  bytes: randomBytes(byteLengthOf(shape), sampleId),
});
const sample = (sampleId, extra = {}) => packetize({ ...imageOf(sampleId), ...extra });
const shapes = (max) =>
  fc.record({
    width: fc.integer({ min: 1, max }),
    height: fc.integer({ min: 1, max }),
    pixelType: fc.constantFrom(...PIXEL_TYPE_NAMES),
  });

describe("the test vector", () => {
  it("is what we send", () => {
    expect(packetize({ ...SHAPE, bytes: PIXELS, sampleId: 7, taiSeconds: 1700000037.5 }, { checksum: true })).toEqual(
      VECTOR,
    );
  });

  it("is read as the image that it describes", () => {
    const { feed, images } = collector();
    feed(VECTOR);
    expect(images).toMatchObject([
      { ...SHAPE, pixels: PIXELS, sampleId: 7, taiSeconds: 1700000037.5, exposureSeconds: 0.5 },
    ]);
  });

  it("gives no image once any one bit is flipped", () => {
    const { feed, counts } = collector();
    for (let bit = 0; bit < 8 * VECTOR[1].length; bit++) {
      const damaged = Buffer.from(VECTOR[1]);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      feed([VECTOR[0], damaged, VECTOR[2], VECTOR[3]]);
    }
    expect(counts().complete).toBe(0);
  });
});

describe("properties", () => {
  it("any image, pixel type and MTU survives the round trip, in datagrams that fit the MTU", () => {
    const mtus = fc.oneof(fc.integer({ min: 128, max: 1600 }), fc.integer({ min: 128, max: 65535 }));
    const property = fc.property(shapes(120), mtus, fc.boolean(), fc.boolean(), (shape, mtu, checksum, leaderInfo) => {
      const image = imageOf(mtu, shape);
      const datagrams = packetize(image, { pixelBytesPerPacket: pixelBytesPerPacketAt(mtu), checksum, leaderInfo });
      expect(Math.max(...datagrams.map(({ length }) => length))).toBeLessThanOrEqual(mtu - 28);
      const { feed, images } = collector({ shape: leaderInfo ? undefined : shape });
      feed(datagrams);
      expect(images).toMatchObject([{ ...shape }]);
      expect(images[0].bytes.equals(image.bytes)).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("no run of reordered, duplicated, truncated or random packets yields a wrong image", () => {
    const mishap = fc.tuple(fc.constantFrom("move", "copy", "drop", "cut", "noise", "forge"), fc.nat(), fc.nat());
    let delivered = 0;
    const property = fc.property(
      fc.array(shapes(9), { minLength: 1, maxLength: 8 }),
      fc.array(mishap, { maxLength: 30 }),
      fc.boolean(),
      (list, mishaps, checksum) => {
        const sent = list.map((shape, index) => imageOf((2 ** 32 - 3 + index) % 2 ** 32, shape));
        const run = sent.flatMap((image) => packetize(image, { pixelBytesPerPacket: 64, checksum }));
        for (const [kind, one, other] of mishaps) {
          const [from, to] = [one % run.length, other % run.length];
          const packet = run[from] ?? Buffer.alloc(0);
          if (kind === "move" || kind === "drop" || kind === "cut") run.splice(from, 1);
          if (kind === "move" || kind === "copy") run.splice(to, 0, packet);
          if (kind === "cut") run.splice(from, 0, packet.subarray(0, other % (packet.length + 1)));
          if (kind === "noise") run.splice(to, 0, randomBytes(one % 200, other));
          // A sound MUDPI header on random content. Only a checksum can tell that from pixels.
          if (kind === "forge" && checksum)
            run.splice(
              to,
              0,
              Buffer.concat([packet.subarray(0, 33), randomBytes(Math.max(0, packet.length - 33), one)]),
            );
        }
        const { feed, images } = collector();
        feed(run);
        for (const image of images)
          expect(image).toMatchObject(sent.find(({ sampleId }) => sampleId === image.sampleId));
        expect(new Set(images.map(({ sampleId }) => sampleId)).size).toBe(images.length);
        delivered += images.length;
      },
    );
    fc.assert(property, { seed: 2, numRuns: 400 });
    expect(delivered).toBeGreaterThan(400);
  });

  it("neighbouring images come out whole however their packets are shuffled and repeated", () => {
    const sent = [5, 6, 7].map((id) => imageOf(id, { width: 7, height: 5, pixelType: "int16" }));
    const packets = sent.flatMap((image) => packetize(image, { pixelBytesPerPacket: 16 }));
    const twice = [...packets, ...packets];
    const property = fc.property(fc.shuffledSubarray(twice, { minLength: twice.length }), (run) => {
      const { feed, images, counts } = collector();
      feed(run);
      expect(images.sort((one, other) => one.sampleId - other.sampleId)).toMatchObject(sent);
      expect(counts()).toEqual({ complete: 3, incomplete: 0, missed: 0, badPackets: 0 });
    });
    fc.assert(property, { seed: 3, numRuns: 100 });
  });
});

describe("a receiver", () => {
  it("takes big-endian pixels, padding, unequal packets, no checksum field and foreign info", () => {
    const packet = (number, flags, hex) => {
      const payload = Buffer.from(`${flags}000100000000${hex}`, "hex");
      const header = Buffer.from(VECTOR[0].subarray(0, 32));
      header.writeUInt16BE(number, 24);
      header.writeUInt16BE(payload.length, 28);
      return Buffer.concat([header, payload]);
    };
    const { feed, images } = collector({ shape: SHAPE });
    feed([
      packet(3, "0000", "0005030000000009aaaaaa00017fff80009c40ffff"),
      packet(4, "0100", "deadbeef"),
      packet(1, "0404", "0000000601020304"),
      packet(2, "0000", "00010000000000000000"),
    ]);
    expect(images).toMatchObject([{ ...SHAPE, pixels: PIXELS, exposureSeconds: Number.NaN }]);
  });

  it("counts complete, incomplete and missed images and bad packets apart, across the wrap", () => {
    const { feed, counts, reassembler } = collector();
    const last = 2 ** 32 - 1;
    feed([...sample(last - 2).slice(2), ...sample(last - 1), ...sample(2, { taiSeconds: 1e10 }), Buffer.from("hello")]);
    feed(packetize(imageOf(3), { topicId: 9 }));
    reassembler.flush();
    expect(counts()).toEqual({ complete: 2, incomplete: 1, missed: 3, badPackets: 1 });
    expect(reassembler.otherTopicPackets).toBe(4);
  });

  it("does not count a late image as missed", () => {
    const { feed, counts } = collector();
    feed([1, 3, 2, 4].flatMap((id) => sample(id)));
    expect(counts()).toMatchObject({ complete: 4, missed: 0 });
  });

  it("follows a sender that restarts, and never mixes its images with the former ones", () => {
    const { feed, counts, images } = collector();
    feed([...sample(0), ...sample(1).slice(0, 2)]);
    const again = [0, 1].map((sampleId) => ({ ...imageOf(77 + sampleId), sampleId, taiSeconds: 5000 + sampleId }));
    feed([...packetize(again[0]), ...packetize(again[1]).reverse()]);
    expect(images.slice(1)).toMatchObject(again);
    expect(counts()).toMatchObject({ complete: 3, missed: 0 });
  });

  it("says why it cannot use an image", () => {
    const reasons = [];
    const onUnusable = (reason) => reasons.push(reason);
    const bare = packetize(imageOf(1), { leaderInfo: false });
    collector({ onUnusable }).feed(bare);
    collector({ onUnusable, shape: { ...SHAPE, pixelType: "uint8" } }).feed(bare);
    collector({ onUnusable, maxImageBytes: 8 }).feed(sample(1));
    expect(reasons.join("\n")).toMatch(/no geometry.*6 pixels of 2 bytes\n.*not 3 x 2 uint8\n.*larger than the limit/);
  });

  it("allocates nothing on a leader's word", () => {
    const [leader] = packetize(imageOf(1), { leaderInfo: false });
    leader.writeUInt32BE(2 ** 31 - 1, 40);
    leader.writeUInt16BE(65535, 26);
    const before = arena.view.byteLength;
    collector().feed([leader]);
    expect(arena.view.byteLength).toBe(before);
  });
});
