import type { Dice } from "../dice.js";

const EDGES = [0, 1, 2, 3, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];

export const ODD_TEXTS = [
  ...["", " ", "  ", ".", "..", "'", "''", '"', "&", "=", "/", "\\", "*/", "<!--", "]]>", "|", "`", "@", "#", ":", ","],
  ...["\n", "\r", "\t", "\0", "\x7f", "\x85", "\xa0", "é", "ß", "\u2028", "\ufeff", "\uffff", "\ud800", "🔭"],
  ...["__proto__", "constructor", "toString", "valueOf", "null", "true", "NaN", "-Infinity"],
];

export const ODD_NUMBERS = [
  ...EDGES.map(String),
  ...["-1", "-0", "0.5", "2.0", "1E3", "1E21", "1E39", "1E308", "1E999", "-1E999", "1E-999", "5E-324"],
  ...[2n ** 32n, 2n ** 53n + 1n, 2n ** 63n, -(2n ** 63n) - 1n, 2n ** 64n - 1n, 2n ** 64n, 10n ** 400n].map(String),
];

/** In place: a big-endian integer becomes an edge value, or one near its own. */
export function damageInteger(dice: Dice, bytes: Buffer, offset: number, width: number): void {
  if (offset + width > bytes.length) return;
  const value = dice.chance(0.5)
    ? dice.pick(EDGES)
    : bytes.readUIntBE(offset, width) + dice.pick([-8, -2, -1, 1, 2, 8]);
  bytes.writeUIntBE((value >>> 0) % 256 ** width, offset, width);
}

/** A copy of the same length. */
export function overwriteBytes(dice: Dice, original: Buffer): Buffer {
  const bytes = Buffer.from(original);
  for (let left = dice.size(4); left > 0 && bytes.length > 0; left--) {
    const at = dice.integer(0, bytes.length - 1);
    const end = Math.min(bytes.length, at + dice.size(64));
    dice.pick([
      () => (bytes[at] ^= 1 << dice.integer(0, 7)),
      () => damageInteger(dice, bytes, at, dice.pick([1, 2, 4])),
      () => bytes.fill(dice.pick([0, 0x0a, 0x20, 0xff]), at, end),
      () => dice.bytes(end - at).copy(bytes, at),
    ])();
  }
  return bytes;
}

export function damageBytes(dice: Dice, bytes: Buffer): Buffer {
  if (dice.chance(0.6)) return overwriteBytes(dice, bytes);
  const at = dice.integer(0, bytes.length);
  const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at)];
  return dice.pick([
    () => Buffer.from(head),
    () => Buffer.concat([head, tail.subarray(dice.size(100))]),
    () => Buffer.concat([head, dice.bytes(dice.size(100)), tail]),
    () => Buffer.concat([bytes, tail]),
  ])();
}

/** A short piece many times over, which shows up work that grows faster than the input. */
export function longRun(dice: Dice, pieces: readonly string[], maxCharacters: number): string {
  const piece = dice.pick(pieces) || " ";
  const characters = dice.chance(0.5) ? dice.size(maxCharacters) : dice.uniform(0.2, 0.9) * maxCharacters;
  return piece.repeat(Math.ceil(characters / piece.length));
}

/** `words` are those of the text's language. */
export function damageText(dice: Dice, text: string, words: readonly string[], maxCharacters: number): string {
  const at = dice.integer(0, text.length);
  const word = (): string => dice.pick(dice.pick([words, ODD_TEXTS, ODD_NUMBERS]));
  if (dice.chance(0.05)) return text.slice(0, at) + longRun(dice, [word(), " ", "1"], maxCharacters) + text.slice(at);
  return dice.pick([
    () => text.slice(0, at) + word() + text.slice(at),
    () => text.slice(0, at) + text.slice(at).replace(/[\w.]+/, word),
    () => text.slice(0, at) + text.slice(at + dice.size(40)),
    () => text.slice(0, at + dice.size(200)) + text.slice(at),
  ])();
}
